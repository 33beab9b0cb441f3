"""An unstressed season, by `pyfao56` and by each column model, on the same reference ET, rain and irrigation."""

from dataclasses import dataclass, replace

import numpy as np
import pyfao56

from benchmarks.scenes import columns_of, forcing_of, water_of
from twin.models.column import ColumnModel, Floats
from twin.models.crops import Crop, canopy, split_demand
from twin.models.grid import live_grid
from twin.models.roots import root_share
from twin.models.soils import Soil, from_fractions, from_texture, from_water_limits

YEAR, FIRST_DAY = 2021, 121
_SUN_HOURS = (6, 18)

# Each soil, and its readily evaporable water in mm: the middle of its range in FAO-56's table 19.
SOILS = {
    "Mishra's Ad": (lambda: from_water_limits(0.379, 0.204, 0.512, 6.30), 9.5),
    "Mishra's Gs": (lambda: from_water_limits(0.288, 0.137, 0.459, 15.49), 9.0),
    "Rosetta's loam": (lambda: from_fractions(40.0, 20.0, 1.4), 9.0),
    "silt_loam": (lambda: from_texture("silt_loam"), 9.5),
    "loam": (lambda: from_texture("loam"), 9.0),
    "sandy_loam": (lambda: from_texture("sandy_loam"), 8.0),
}


@dataclass(frozen=True)
class Season:
    """Daily amounts in mm. Water comes late in the evening, since FAO-56 lets it evaporate from the next day."""

    et0_mm: Floats
    rain_mm: Floats
    irrigation_mm: Floats


def differences_pct(model: ColumnModel, crop: Crop, soil_name: str) -> tuple[float, float]:
    """From `pyfao56`: in the season's total, and the mean of each day's without its sign."""
    make_soil, rew_mm = SOILS[soil_name]
    soil, season = make_soil(), season_for(crop)
    expected_mm = pyfao56_et_mm(crop, soil, season, rew_mm)
    error = (column_et_mm(model, crop, soil, season) - expected_mm) / expected_mm.mean()
    return 100.0 * error.mean(), 100.0 * np.abs(error).mean()


def season_for(crop: Crop, seed: int = 0) -> Season:
    """Showers on one day in eight, and a pass whenever the crop has used 20 mm more than it was given."""
    random = np.random.default_rng(seed)
    days = int(crop.season_days)
    et0_mm = (4.0 + 2.0 * np.sin(np.pi * np.arange(days) / days)) * random.uniform(0.7, 1.3, days)
    rain_mm = np.where(random.random(days) < 1 / 8, random.uniform(3.0, 18.0, days), 0.0)
    irrigation_mm, owed_mm = np.zeros(days), 0.0
    for day in range(days):
        owed_mm = max(owed_mm + max(canopy(crop, day).kcb + 0.1, 0.6) * et0_mm[day] - rain_mm[day], 0.0)
        if owed_mm > 20.0:
            irrigation_mm[day], owed_mm = 20.0, owed_mm - 20.0
    return Season(et0_mm, rain_mm, irrigation_mm)


def pyfao56_et_mm(crop: Crop, soil: Soil, season: Season, rew_mm: float) -> Floats:
    """Each day's unstressed ET. `rew_mm` is the soil's readily evaporable water, from FAO-56's table 19."""
    initial, development, mid, late = (int(days) for days in crop.stage_days)
    parameters = pyfao56.Parameters(
        Kcbini=crop.kcb_initial, Kcbmid=crop.kcb_mid, Kcbend=crop.kcb_end,
        Lini=initial, Ldev=development, Lmid=mid, Lend=late, hmax=crop.height_m,
        thetaFC=soil.field_capacity, thetaWP=soil.wilting_point, theta0=soil.field_capacity, REW=rew_mm,
        Zrini=crop.initial_root_depth_cm / 100, Zrmax=crop.root_depth_cm / 100, pbase=crop.depletion_fraction,
    )  # fmt: skip
    weather, irrigation = pyfao56.Weather(), pyfao56.Irrigation()
    weather.rfcrp, weather.wndht = crop.reference[0].upper(), 2.0
    keys = [f"{YEAR}-{FIRST_DAY + day:03d}" for day in range(len(season.et0_mm))]
    weather.wdata = weather.wdata.reindex(keys).assign(RHmin=45.0, Wndsp=2.0, Rain=season.rain_mm, ETref=season.et0_mm)
    for day in np.flatnonzero(season.irrigation_mm):
        irrigation.addevent(YEAR, FIRST_DAY + day, season.irrigation_mm[day], 1.0)
    model = pyfao56.Model(keys[0], keys[-1], parameters, weather, irrigation)
    model.run()
    return model.odata["ETc"].to_numpy(dtype=float)


def column_et_mm(model: ColumnModel, crop: Crop, soil: Soil, season: Season) -> Floats:
    """Each day's ET, in three steps: morning, daylight and evening. The top 10 cm start dry, as in `pyfao56`."""
    grid = live_grid(150.0, [10.0])
    columns = columns_of(grid, [soil], max_ponded_mm=100.0, uptake=crop.uptake)
    dry = max(0.5 * soil.wilting_point, soil.theta_r + 1e-3)
    water = water_of(columns, np.where(grid.centres_cm < 10.0, dry, soil.field_capacity))
    sunrise_h, sunset_h = _SUN_HOURS
    et_mm = np.zeros(len(season.et0_mm))
    for day, et0_mm in enumerate(season.et0_mm):
        today = canopy(crop, day)
        columns = replace(columns, root_share=root_share(grid, [[today.root_depth_cm]]))
        evaporation_mm, transpiration_mm = split_demand(today, et0_mm)
        daylight = forcing_of(
            water, evaporation_mm=evaporation_mm, transpiration_mm=transpiration_mm, duration_h=sunset_h - sunrise_h
        )
        evening = forcing_of(
            water, rain_mm=season.rain_mm[day], irrigation_mm=season.irrigation_mm[day], duration_h=24 - sunset_h
        )
        for forcing in (forcing_of(water, duration_h=sunrise_h), daylight, evening):
            water, losses = model(columns, water, forcing)
            et_mm[day] += (losses.evaporation_mm + losses.transpiration_mm).item()
    return et_mm
