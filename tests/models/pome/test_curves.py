import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from benchmarks import mishra
from twin.errors import InputError
from twin.models.column import Grid
from twin.models.pome import profile, profile_through

CENTRES = Grid(np.append(0.0, np.arange(1.5, 120.0)))  # nodes centred on 2, 3, 4 … cm


def test_mishras_table_3():
    profiles = mishra.table_3_profiles()
    assert profiles[[1, 3], 0] == pytest.approx([0.789, 0.621], abs=5e-4)  # the paper's table 2 has 0.778 and 0.620
    assert mishra.table_3_errors_pct(profiles) == pytest.approx([0.9, 6.7], abs=0.05)
    assert mishra.table_3_errors_pct(mishra.table_3_lines()) == pytest.approx([3.8, 24.1], abs=0.05)


@pytest.mark.parametrize("ends", [(0.9, 0.4), (0.4, 0.9)], ids=["wet", "dry"])
@pytest.mark.parametrize("share", [1e-9, 0.001, 0.03, 0.3, 0.4999, 0.5, 0.5000001, 0.8, 0.99, 1 - 1e-15])
def test_a_profile_has_its_ends_and_its_mean(ends, share):
    mean = ends[0] + share * (ends[1] - ends[0])
    assert profile([0, 1], *ends, mean) == pytest.approx(ends)
    assert quad(profile, 0, 1, args=(*ends, mean))[0] == pytest.approx(mean, abs=1e-7)


def test_the_curve_is_equation_8():
    """There exp(λ2·Θ) is linear in depth."""
    x, multiplier = np.linspace(0, 1, 11), -7.0
    exact = np.log(np.exp(multiplier * 0.9) * (1 - x) + np.exp(multiplier * 0.4) * x) / multiplier
    mean = 0.9 - 0.5 * (1 / (1 - np.exp(-3.5)) - 1 / 3.5)
    assert profile(x, 0.9, 0.4, mean) == pytest.approx(exact)


@pytest.mark.parametrize(("surface", "bottom", "mean"), [(0.6, 0.5, 0.7), (0.6, 0.5, 0.3), (0.6, 0.6, 0.6)])
def test_a_mean_outside_the_ends_moves_the_bottom_and_keeps_the_water(surface, bottom, mean):
    assert profile([0, 0.01, 1], surface, bottom, mean) == pytest.approx([surface, mean, mean])


def test_three_probes_recover_the_curve_that_they_lie_on():
    curve = profile((CENTRES.centres_cm[4:100] - 5) / 95, 32.0, 20.0, 24.0)
    through = profile_through(CENTRES, [5, 30, 100], curve[[0, 25, 95]])
    assert through[4:100] == pytest.approx(curve)
    assert through[[0, -1]] == pytest.approx([32.0, 20.0])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(2, 110), st.floats(0, 0.6), min_size=1, max_size=8))
def test_a_profile_passes_through_every_probe_and_never_overshoots(readings):
    depths = sorted(readings)
    through = profile_through(CENTRES, list(readings), list(readings.values()))
    assert through[np.array(depths) - 1] == pytest.approx([readings[depth] for depth in depths])
    assert np.abs(np.diff(through)).sum() == pytest.approx(np.abs(np.diff([readings[d] for d in depths])).sum())


def test_dead_sensors_are_left_out_and_twins_are_averaged():
    assert profile_through(CENTRES, [10, 10, 50], [0.2, 0.3, np.nan]) == pytest.approx(0.25)
    with pytest.raises(InputError, match="at least one reading"):
        profile_through(CENTRES, [10], [np.nan])
