import numpy as np
import pytest

from benchmarks import mishra
from benchmarks.scenes import columns_of, forcing_of, water_of
from twin.errors import InputError
from twin.models import bucket, pome
from twin.models.soils import from_water_limits

GRID = mishra.GRID
AD = from_water_limits(0.379, 0.204, 0.512, 6.3)


@pytest.mark.parametrize("applied_mm", [0.0, 5.0, 58.0, 150.0, 220.0])
def test_the_front_is_where_mass_balance_puts_it(applied_mm):
    theta, front_cm = pome.wetting_front(GRID, AD, 0.29, applied_mm)
    assert (theta - 0.29) @ GRID.thickness_mm == pytest.approx(applied_mm, abs=1e-8)
    assert front_cm == pytest.approx(min(2 * applied_mm / (0.512 - 0.29) / 10, 100), abs=1e-8)
    assert (np.diff(theta) <= 0).all()
    assert theta.max() <= AD.theta_s


def test_more_water_than_the_pores_hold_is_refused():
    with pytest.raises(InputError, match="applied_mm"):
        pome.wetting_front(GRID, AD, 0.29, 230.0)


def test_the_inflection_is_where_the_excess_runs_out():
    theta = np.where(GRID.centres_cm < 10, 0.479, 0.329)  # 10 mm too much, over soil that lacks 0.5 mm a cm
    assert pome.inflection_depth_cm(GRID, AD, theta) == pytest.approx(30.0)
    assert pome.inflection_depth_cm(GRID, AD, theta, et_mm=6.0) == pytest.approx(25.0)
    assert pome.inflection_depth_cm(GRID, AD, 0.3) == 0
    assert pome.inflection_depth_cm(GRID, AD, 0.4) == 100


def test_mishras_table_6_is_met_on_four_soils_of_six():
    near = {name for name, case in mishra.SOILS.items() if abs(mishra.inflection_cm(name) - case.inflection_cm) < 5.5}
    assert near == {"Ad", "Co", "Dt", "Df"}


@pytest.mark.parametrize("inflection_cm", [0.0, 20.0, 100.0])
def test_the_drying_phase_loses_its_et_and_nothing_else(inflection_cm):
    soil, theta = mishra.after_irrigation("Ad")
    days = pome.drying_phase(GRID, soil, theta, inflection_cm, 0.5, mishra.DAILY_ET_MM)
    assert (theta - days) @ GRID.thickness_mm == pytest.approx(np.cumsum(mishra.DAILY_ET_MM + 0.5))
    assert (np.diff(days[:, 0]) < 0).all()


def test_the_drying_phase_is_as_near_the_bucket_as_in_the_paper():
    phase_pct, live_pct = np.mean([mishra.differences_from_bucket_pct(name) for name in mishra.SOILS], axis=(0, 2, 3))
    assert 0.1 < live_pct < phase_pct < 2.95


def test_the_live_model_puts_a_falling_profile_on_the_entropy_curve():
    columns = columns_of(GRID, [AD], root_depth_cm=100.0)
    water = water_of(columns, np.where(GRID.centres_cm < 30, 0.36, 0.26) - 1e-4 * GRID.centres_cm)
    forcing = forcing_of(water, transpiration_mm=0.01)
    routed, reshaped = (model(columns, water, forcing)[0].theta.ravel() for model in (bucket.advance, pome.advance))
    curve = pome.profile((np.arange(18_000) + 0.5) / 18_000, routed[0], routed[-1], routed[1:-1].mean())
    assert reshaped[1:-1] == pytest.approx(curve.reshape(18, -1).mean(axis=1), abs=1e-5)
    assert np.abs(reshaped - routed).max() > 0.01


def test_the_live_model_leaves_the_soil_below_the_front_alone():
    columns = columns_of(GRID, [AD])
    water = water_of(columns, 0.25 - 1e-6 * GRID.centres_cm**2)
    after, _ = pome.advance(columns, water, forcing_of(water, rain_mm=30.0, duration_h=4.0))
    assert (after.theta[0, 6:] == water.theta[0, 6:]).all()
