import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.models.crop_yield import excess_water_factor, relative_yield
from twin.models.crops import CROPS

DEMAND_MM = np.array([40.0, 150.0, 260.0, 120.0])


def test_an_even_deficit_costs_the_seasons_ky():
    assert relative_yield(CROPS["wheat"], 0.8 * DEMAND_MM, DEMAND_MM) == pytest.approx(1 - 1.15 * 0.2)


def test_a_deficit_in_one_stage_costs_that_stages_ky():
    assert relative_yield(CROPS["maize"], DEMAND_MM * [1, 1, 0.7, 1], DEMAND_MM) == pytest.approx(1 - 1.3 * 0.3)
    assert relative_yield(CROPS["maize"], DEMAND_MM * [1, 1, 1, 0.7], DEMAND_MM) == pytest.approx(1 - 0.5 * 0.3)


def test_forage_follows_the_seasons_total():
    assert relative_yield(CROPS["alfalfa"], DEMAND_MM * [0, 1, 1, 1], DEMAND_MM) == pytest.approx(1 - 1.1 * 40 / 570)


def test_a_stage_with_no_demand_costs_nothing():
    assert relative_yield(CROPS["maize"], [[40, 150, 0, 0], [0, 0, 0, 0]], [40, 150, 0, 0]).tolist() == [1, 0]


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4), st.integers(0, 3), st.sampled_from(sorted(CROPS)))
def test_more_water_never_lowers_the_yield(shares, stage, name):
    wetter = np.array(shares)
    wetter[stage] = 1.0
    dry, wet = relative_yield(CROPS[name], np.array([shares, wetter]) * DEMAND_MM, DEMAND_MM)
    assert 0 <= dry <= wet <= 1


def test_only_drainage_beyond_a_tenth_of_the_demand_costs_yield():
    assert excess_water_factor([-20, 0, 50, 300, 1e5], 500) == pytest.approx([1, 1, 1, 1 - 0.15 * 0.5, 0])
