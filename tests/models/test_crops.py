import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import fao56
from twin.errors import InputError
from twin.models.column import Uptake
from twin.models.crops import CROPS, canopy, degree_days, split_demand
from twin.models.registry import COLUMN_MODELS, column_model

MAIZE = CROPS["maize"]


@pytest.mark.parametrize(
    ("day", "stage", "kcb", "root_depth_cm"),
    [(-1, "bare", 0, 15), (0, "initial", 0.15, 15), (37.5, "development", 0.65, 57.5), (55, "mid", 1.15, 100),
     (110, "late", 0.825, 100), (125, "bare", 0, 15)],
)  # fmt: skip
def test_maize_goes_through_its_stages(day, stage, kcb, root_depth_cm):
    now = canopy(MAIZE, day)
    assert now.stage == stage
    assert (now.kcb, now.root_depth_cm, now.progress) == pytest.approx((kcb, root_depth_cm, max(day, 0) / 125))


@pytest.mark.parametrize("name", CROPS)
def test_every_crop_stays_within_its_bounds(name):
    crop = CROPS[name]
    season = [canopy(crop, day) for day in np.arange(-5, crop.season_days + 5, 2.5)]
    assert all(0 <= now.cover < 1 and min(split_demand(now, 5.0)) >= 0 for now in season)
    assert max(now.leaf_area_index for now in season) == pytest.approx(crop.max_leaf_area_index)
    assert max(now.root_depth_cm for now in season) == crop.root_depth_cm


def test_degree_days_set_the_pace_only_when_chosen():
    by_heat = replace(MAIZE, clock="degree_days")
    assert canopy(by_heat, 10, degree_days=700).stage == "mid"
    assert canopy(MAIZE, 10, degree_days=700).stage == "initial"
    assert canopy(by_heat, -1, degree_days=0).stage == canopy(by_heat, 100, degree_days=1500).stage == "bare"
    assert degree_days(MAIZE, np.array([5.0, 22.0, 40.0]), 12) == pytest.approx([0, 6, 10])
    with pytest.raises(InputError, match="degree_days"):
        canopy(by_heat, 10)


def test_alfalfa_regrows_after_a_cut_and_grass_never_changes():
    before, after = canopy(CROPS["alfalfa"], 44.9), canopy(CROPS["alfalfa"], 45)
    assert (before.kcb, after.kcb) == pytest.approx((1.1, 0.3), abs=0.001)
    assert after.root_depth_cm == 150
    assert canopy(CROPS["grass"], -100) == canopy(CROPS["grass"], 1000)


def test_wind_and_dry_air_raise_demand_by_equations_70_and_72():
    added = (0.04 * (4 - 2) - 0.004 * (25 - 45)) * (2 / 3) ** 0.3
    assert split_demand(canopy(MAIZE, 70), 1.0, "fao56", 4.0, 25.0) == pytest.approx((0.05, 1.15 + added))
    assert split_demand(canopy(MAIZE, 70), 1.0, "fao56", math.nan, math.nan) == pytest.approx((0.05, 1.15))


def test_the_tall_reference_takes_no_adjustment():
    tall = replace(MAIZE, reference="tall", kcb_mid=0.96)
    assert split_demand(canopy(tall, 70), 1.0, "fao56", 4.0, 25.0) == pytest.approx((0.05, 0.96))
    assert split_demand(canopy(tall, -1), 1.0) == (1.0, 0.0)


@pytest.mark.parametrize(("name", "delta"), [("maize", 0.58), ("wheat", 0.47), ("mustard", 0.50)])
def test_leaf_area_splits_demand_by_poddars_equation_12(name, delta):
    now = canopy(CROPS[name], 35)
    evaporation, transpiration = split_demand(now, np.array([2.0, 5.0]), "leaf_area")
    assert evaporation / (evaporation + transpiration) == pytest.approx(math.exp(-delta * now.leaf_area_index))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"kcb_mid": 12}, "kcb_mid"),
        ({"kcb_end": 1.5}, "kcb_end"),
        ({"stage_days": (20, 30, 40)}, "stage_days"),
        ({"stage_days": (20, 0, 40, 10)}, "stage_days"),
        ({"root_depth_cm": 1.2}, "root_depth_cm"),
        ({"depletion_fraction": 55}, "depletion_fraction"),
        ({"height_m": math.nan}, "height_m"),
        ({"clock": "degree_days", "stage_degree_days": None}, "stage_degree_days"),
        ({"uptake": Uptake(h3_cm=-10)}, "h3_cm"),
    ],
)
def test_impossible_crops_are_refused_by_name(change, named):
    with pytest.raises(InputError, match=named):
        replace(MAIZE, **change)


@pytest.mark.parametrize("name", COLUMN_MODELS)
@pytest.mark.parametrize("soil_name", ["Mishra's Ad", "loam"])
def test_an_unstressed_season_agrees_with_pyfao56(name, soil_name, request):
    if (name, soil_name) == ("richards", "loam"):
        reason = "6% low: this soil's conductivity feeds less evaporation than FAO-56's rule allows"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError))
    total_pct, daily_pct = fao56.differences_pct(column_model(name), MAIZE, soil_name)
    assert abs(total_pct) < 5
    assert daily_pct < 5
