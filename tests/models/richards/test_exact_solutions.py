"""Flows with a known answer, which is worked out here from the plain-array curves."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scenes import columns_of, forcing_of, water_of
from twin.models.column import Grid, Uptake
from twin.models.grid import fine_grid, live_grid
from twin.models.hydraulics import relative_conductivity, saturation_at_head, saturation_at_theta, theta_at_head
from twin.models.richards import FINE_STEP_CHANGE, advance
from twin.models.soils import from_texture

both_curves = pytest.mark.parametrize("curve", ["van_genuchten", "brooks_corey"])


def water_at(columns, head_cm):
    return water_of(columns, theta_at_head(columns.hydraulics, np.reshape(head_cm, (-1, 1)))[0, :, 0])


def top_curves(columns, suction_cm):
    """θ, and K in mm/h, of the top node."""
    soil, head_cm = columns.hydraulics, -suction_cm[:, None, None, None]
    k_mm_h = soil.ks_mm_h * relative_conductivity(soil, saturation_at_head(soil, head_cm))
    return theta_at_head(soil, head_cm)[:, 0, 0, 0], k_mm_h[:, 0, 0, 0]


@both_curves
@pytest.mark.parametrize("table_cm", [60.0, 150.0, 220.0])
def test_layers_at_rest_over_a_water_table_stay_at_rest(curve, table_cm):
    layers = [from_texture(name, curve) for name in ("loam", "sand", "silt_loam")]
    columns = columns_of(live_grid(150), layers, water_table_cm=table_cm)
    water = water_at(columns, columns.grid.centres_cm - table_cm)
    after, losses = advance(columns, water, forcing_of(water, duration_h=100.0))
    assert after.theta == pytest.approx(water.theta, abs=1e-3)
    assert abs(losses.drainage_mm.item()) < 0.05


@both_curves
@pytest.mark.parametrize("texture", ["sand", "loam", "clay_loam"])
def test_steady_rain_wets_the_soil_until_its_conductivity_is_the_rain(curve, texture):
    soil = from_texture(texture, curve)
    columns = columns_of(live_grid(50), [soil])
    water = water_at(columns, -300.0)
    water, _ = advance(columns, water, forcing_of(water, rain_mm=0.1 * soil.ks_mm_h * 700, duration_h=700.0))
    saturation = saturation_at_theta(columns.hydraulics, water.theta)
    assert relative_conductivity(columns.hydraulics, saturation) == pytest.approx(0.1, rel=0.01)


@both_curves
@pytest.mark.parametrize("textures", [("sand", "clay_loam"), ("clay_loam", "sand"), ("loam", "silty_clay", "loam")])
def test_saturated_layers_resist_in_series(curve, textures):
    columns = columns_of(live_grid(100), [from_texture(name, curve) for name in textures], water_table_cm=20.0)
    water = water_at(columns, 0.0)
    _, losses = advance(columns, water, forcing_of(water), top_head_cm=100.0)
    flow_mm = 1200.0 / (columns.grid.thickness_mm / columns.hydraulics.ks_mm_h[0, :, 0]).sum()
    assert (losses.drainage_mm.item(), -losses.runoff_mm.item()) == pytest.approx((flow_mm, flow_mm), rel=2e-3)


@both_curves
@pytest.mark.parametrize(("make", "tolerance"), [(live_grid, 0.1), (fine_grid, 0.03)])
def test_evaporation_from_a_water_table_is_gardners_limit(curve, make, tolerance):
    """The depth of the table is ∫ dh / (1 + E/K) over all suctions (Gardner 1958)."""
    columns = columns_of(make(100), [from_texture("loam", curve)], water_table_cm=100.0)
    water = water_at(columns, columns.grid.centres_cm - 100.0)
    for duration_h in (700.0, 700.0, 1.0):
        water, losses = advance(columns, water, forcing_of(water, evaporation_mm=duration_h, duration_h=duration_h))
    suction_cm = np.geomspace(1e-4, 1e5, 4000)
    _, k_mm_h = top_curves(columns, suction_cm)
    evaporation_mm_h = losses.evaporation_mm.item()

    def depth_cm(rate_mm_h):
        return np.trapezoid(1 / (1 + rate_mm_h / k_mm_h), suction_cm)

    assert depth_cm((1 + tolerance) * evaporation_mm_h) < 100 < depth_cm((1 - tolerance) * evaporation_mm_h)


@both_curves
@pytest.mark.parametrize("texture", ["sand", "loam", "clay_loam", "clay"])
def test_early_infiltration_follows_the_sorptivity(curve, texture):
    """Parlange's S² = ∫(θs + θ − 2θi)·K dh is good to a few percent, before gravity counts."""
    soil = from_texture(texture, curve)
    suction_cm = np.geomspace(1e-9, 5000, 8000)
    theta, k_mm_h = top_curves(columns_of(live_grid(30), [soil]), suction_cm)
    sorptivity = np.sqrt(np.trapezoid((soil.theta_s + theta - 2 * theta[-1]) * k_mm_h, 10 * suction_cm))
    duration_h = 0.003 * (sorptivity / soil.ks_mm_h) ** 2
    expected_mm = sorptivity * np.sqrt(duration_h)
    front_cm = 0.1 * expected_mm / (soil.theta_s - theta[-1])

    columns = columns_of(Grid(np.linspace(0, 4 * front_cm, 200)), [soil])
    water = water_at(columns, -5000.0)
    forcing = forcing_of(water, duration_h=duration_h)
    _, losses = advance(columns, water, forcing, top_head_cm=0.0, step_change=FINE_STEP_CHANGE)
    assert -losses.runoff_mm.item() == pytest.approx(expected_mm, rel=0.06)


@both_curves
@pytest.mark.parametrize("n", [1.03, 1.2, 3.0, 10.0])
def test_soil_at_its_residual_water_takes_in_rain(curve, n):
    columns = columns_of(live_grid(150), [from_texture("loam", curve)])
    columns.hydraulics.n[:] = n
    water = water_of(columns, 0.078)
    _, losses = advance(columns, water, forcing_of(water, rain_mm=80.0))
    assert 80.0 - losses.runoff_mm.item() > 10.4  # Ks


def test_a_deepening_pond_drives_water_in_as_with_short_steps():
    columns = columns_of(live_grid(150), [from_texture("clay")], max_ponded_mm=100.0)
    columns.hydraulics.alpha_per_cm[:] = 0.05
    water = water_at(columns, -100.0)
    forcing = forcing_of(water, rain_mm=80.0)
    live, fine = (advance(columns, water, forcing, **options)[0] for options in ({}, {"step_change": 0.005}))
    assert 80.0 - live.ponded_mm.item() == pytest.approx(80.0 - fine.ponded_mm.item(), rel=0.1)


def test_a_pond_fills_before_it_spills_and_soaks_in_afterwards():
    columns = columns_of(live_grid(150), [from_texture("clay_loam")], count=3)
    columns = replace(columns, max_ponded_mm=np.array([0.0, 7.6, np.inf]))
    water = water_at(columns, -300.0)
    water, losses = advance(columns, water, forcing_of(water, rain_mm=40.0))
    assert water.ponded_mm[:2, 0] == pytest.approx([0.0, 7.6])
    assert losses.runoff_mm[0, 0] > losses.runoff_mm[1, 0] + 7.6 > losses.runoff_mm[2, 0] == 0
    water, losses = advance(columns, water, forcing_of(water, duration_h=24.0))
    assert not water.ponded_mm.any()
    assert not losses.runoff_mm.any()


@pytest.mark.parametrize("critical_stress", [1.0, 0.8, 0.3])
def test_compensation_follows_jarvis(critical_stress):
    columns = columns_of(live_grid(150), [from_texture("loam")], uptake=Uptake(critical_stress=critical_stress))
    dry = columns.grid.centres_cm < 25
    water = water_at(columns, np.where(dry, -15_000.0, -200.0))
    _, losses = advance(columns, water, forcing_of(water, transpiration_mm=0.01, duration_h=0.02))
    moist_share = columns.root_share[0, ~dry, 0].sum()
    assert losses.transpiration_mm.item() == pytest.approx(0.01 * min(moist_share / critical_stress, 1), rel=1e-3)
