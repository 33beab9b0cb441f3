"""One hour: the model's step, the quality checks and the analysis."""

import math
from dataclasses import dataclass

import numpy as np

from twin.assimilate import analysis, quality, water
from twin.assimilate.drivers import Drivers
from twin.assimilate.ensemble import Ensemble
from twin.assimilate.layout import Layout, Site, layout_of
from twin.assimilate.sensors import SensorRow, predict, rows_for, water_at
from twin.assimilate.traits import KNOTS_CM, LIMIT, MemberSoils, centred_normal, member_mean, member_sd
from twin.field.ground import Ground
from twin.models.column import Columns, Floats, Forcing, Losses, Water
from twin.models.roots import root_share

_SENSOR_SD = 0.015
_HAND_SD = 0.015


@dataclass(frozen=True)
class Balance:
    """The hour's water, as ensemble means by [column].

    Storage has changed by rain + irrigation − runoff − evaporation − transpiration − drainage + correction.
    """

    storage_mm: Floats  # after the analysis
    rain_mm: Floats
    irrigation_mm: Floats
    runoff_mm: Floats
    evaporation_mm: Floats
    transpiration_mm: Floats
    potential_transpiration_mm: Floats
    drainage_mm: Floats
    correction_mm: Floats  # storage after the analysis less storage before it
    rain_doubted: bool


def advance_hour(
    ground: Ground, ensemble: Ensemble, drivers: Drivers, rng: np.random.Generator
) -> tuple[Ensemble, Balance, tuple[SensorRow, ...]]:
    layout = layout_of(ground)
    traits = ensemble.traits.copy()
    kept = layout.kept_each_hour[layout.drifting]
    noise = centred_normal(rng, len(kept), traits.shape[1])
    traits[layout.drifting] = kept * traits[layout.drifting] + np.sqrt(1.0 - kept**2) * noise
    soils = layout.soils(traits)
    rain_mm = 0.0 if math.isnan(drivers.rain_mm) else drivers.rain_mm
    state, forcing, losses = _step(ground, layout, ensemble.water, traits, soils, drivers, rain_mm, rng)
    before_mm = storage_mm = state.storage_mm(ground.grid).mean(axis=1)

    known = [r for r in drivers.readings if r.probe in layout.probes and not math.isnan(r.vwc)]
    by_site = {
        Site(r.probe, r.depth_cm, Site(r.probe, r.depth_cm) not in layout.sensor_index or r.by_hand): r for r in known
    }
    sites = layout.sensors + tuple(sorted(site for site in by_site if site.by_hand))
    watches = list(ensemble.watches)
    rows: tuple[SensorRow, ...] = ()
    if sites:
        reach = layout.reach(sites)
        change = (water_at(reach, state.theta) - water_at(reach, ensemble.water.theta)).mean(axis=1)
        flags: list[str] = []
        for index, site in enumerate(sites):
            flag = "silent"
            if not site.by_hand:
                water_mm = drivers.rain_mm + float(drivers.watering.depth_mm[reach.column[index]])
                watches[index] = quality.pass_hour(watches[index], water_mm, drivers.air_temp_c, float(change[index]))
                if site in by_site:
                    flag, watches[index] = quality.check(watches[index], by_site[site], 0.5)
            else:
                flag = quality.check_alone(by_site[site], 0.5)
            flags.append("unused" if flag == "ok" and not ground.model.assimilate else flag)
        observed = np.array([by_site[site].vwc if site in by_site else np.nan for site in sites])
        forecast = analysed = predict(layout, sites, state.theta, traits)
        used = [index for index, flag in enumerate(flags) if flag == "ok"]
        if used:
            near = layout.reach(tuple(sites[index] for index in used))
            update = analysis.weigh(
                forecast[used], observed[used], np.full(len(used), _SENSOR_SD**2), near.mutual_taper
            )
            traits = analysis.apply(traits, near.trait_taper, update)
            widen = np.maximum(layout.least_spread / member_sd(traits), 1.0)
            traits = np.clip(analysis.inflate(traits, widen[:, None]), -LIMIT, LIMIT)
            theta = water.correct(state.theta, ground.soil_of_column, soils, layout.soils(traits), near, update)
            state = Water(theta, state.ponded_mm)
            storage_mm = state.storage_mm(ground.grid).mean(axis=1)
            analysed = predict(layout, sites, state.theta, traits)
        rows = rows_for(sites, observed, flags, forecast.mean(axis=1), analysed.mean(axis=1), member_sd(analysed))
    balance = Balance(
        storage_mm,
        np.full(ground.columns, rain_mm),
        drivers.watering.depth_mm.copy(),
        losses.runoff_mm.mean(axis=1),
        losses.evaporation_mm.mean(axis=1),
        losses.transpiration_mm.mean(axis=1),
        forcing.potential_transpiration_mm.mean(axis=1),
        losses.drainage_mm.mean(axis=1),
        storage_mm - before_mm,
        False,
    )
    return Ensemble(state, traits, tuple(watches)), balance, rows


def _step(
    ground: Ground,
    layout: Layout,
    state: Water,
    traits: Floats,
    soils: MemberSoils,
    drivers: Drivers,
    rain_mm: float,
    rng: np.random.Generator,
) -> tuple[Water, Forcing, Losses]:
    def factor(kind: str) -> Floats:
        return np.exp(layout.values(traits, kind))

    def about_one(kind: str) -> Floats:
        return factor(kind) / member_mean(factor(kind))

    grid, of_column, members = ground.grid, ground.soil_of_column, traits.shape[1]
    depths_cm = factor("ln_root_depth")
    roots = np.stack(
        [
            root_share(grid, canopy.root_depth_cm * depths_cm[soil], ground.model.roots, layout.root_betas[soil])
            for soil, canopy in enumerate(drivers.canopies)
        ]
    ) * np.exp(layout.by_node(layout.values(traits, "ln_roots"))[0])
    roots /= roots.sum(axis=1, keepdims=True)
    member_rain_mm = rain_mm * about_one("ln_rain")
    surface_mm = np.repeat(member_rain_mm, ground.columns, axis=0)
    if rain_mm > 0.0:
        share = 1.0 / (1.0 + np.exp(2.0 - layout.values(traits, "bypass")))
        passing = np.exp(-grid.faces_cm[:, None] / (25.0 * factor("ln_bypass_depth")[:, None, :]))
        offered_mm = (member_rain_mm * share)[:, None, :] * -np.diff(passing, axis=1)
        theta, taken_mm = water.pour(state.theta, of_column, offered_mm, soils.hydraulics.theta_s, grid.thickness_mm)
        state, surface_mm = Water(theta, state.ponded_mm), surface_mm - taken_mm
    demand = factor("ln_demand")
    crop = np.where(layout.cropped[:, None], factor("ln_crop"), 1.0)
    forcing = Forcing(
        surface_mm,
        drivers.watering.depth_mm[:, None] * about_one("ln_irrigation"),
        drivers.watering.start_h,
        drivers.watering.wetting_h,
        (drivers.potential_evaporation_mm[:, None] * demand * factor("ln_evaporation"))[of_column],
        (drivers.potential_transpiration_mm[:, None] * demand * crop * factor("ln_transpiration"))[of_column],
    )
    columns = Columns(
        grid,
        soils.hydraulics,
        of_column,
        layout.max_ponded_mm,
        roots,
        ground.soils[0].crop.uptake,
        soils.field_capacity,
    )
    state, losses = layout.model(columns, state, forcing)
    for column in layout.probe_columns:
        water_mm = rain_mm + drivers.watering.depth_mm[column]
        sd = 0.001 + 0.004 * min(math.sqrt(water_mm), 4.0) * np.exp(-grid.centres_cm[:, None] / 40.0)
        noise = sd * (layout.knot_weights @ centred_normal(rng, len(KNOTS_CM), members))
        soil = of_column[column]
        water.stir(state.theta[column], noise, soils.hydraulics.theta_r[soil], soils.hydraulics.theta_s[soil])
    return state, forcing, losses
