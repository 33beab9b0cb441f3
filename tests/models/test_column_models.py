"""The contract of `twin.models.column`, which every column model keeps."""

from copy import deepcopy
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.scenes import columns_of, forcing_of, water_of
from twin.errors import InputError
from twin.models.column import Hydraulics, Uptake, Water
from twin.models.grid import live_grid
from twin.models.hydraulics import theta_at_head
from twin.models.infiltration import METHODS
from twin.models.registry import COLUMN_MODELS, column_model
from twin.models.soils import TEXTURES, from_texture

GRID = live_grid(120.0)
LOAM = from_texture("loam")

every_model = pytest.mark.parametrize("model", [column_model(name) for name in COLUMN_MODELS], ids=COLUMN_MODELS)


def busy_hour(count=3, members=5):
    columns = columns_of(GRID, [LOAM, from_texture("clay_loam")], count=count, members=members, max_ponded_mm=2.0)
    water = water_of(columns, 0.24)
    irrigation_mm = np.linspace(0, 30, count)[:, None]
    return (
        columns,
        water,
        forcing_of(water, rain_mm=2, irrigation_mm=irrigation_mm, evaporation_mm=0.2, transpiration_mm=0.4),
    )


def outputs(result):
    return [array for part in result for array in astuple(part)]


@pytest.mark.parametrize("name", COLUMN_MODELS)
@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    textures=st.lists(st.sampled_from(list(TEXTURES)), min_size=1, max_size=3),
    curve=st.sampled_from(["van_genuchten", "brooks_corey"]),
    method=st.sampled_from(METHODS),
    duration_h=st.sampled_from([0.25, 1.0, 24.0]),
    water_table_cm=st.sampled_from([None, None, 80.0, 300.0]),
    seed=st.integers(0, 2**32),
)
def test_water_is_conserved_and_stays_in_bounds(name, textures, curve, method, duration_h, water_table_cm, seed):
    random, model = np.random.default_rng(seed), column_model(name, "ross" if name == "richards" else method)
    layers = [from_texture(texture, curve) for texture in textures]
    columns = columns_of(
        GRID, layers, count=2, members=2, max_ponded_mm=random.choice([0, 8]), water_table_cm=water_table_cm
    )
    soil = columns.hydraulics
    saturation = np.clip(random.uniform(-0.2, 1.2, (2, GRID.nodes, 2)), 0, 1)
    saturation[0] = np.sort(saturation[0], axis=0)
    water = Water(soil.theta_r + saturation * (soil.theta_s - soil.theta_r), np.zeros((2, 2)))
    for _ in range(4):
        rain, irrigation, evaporation, transpiration = random.exponential([20, 20, 1, 1]) * random.integers(0, 2, 4)
        forcing = forcing_of(
            water, rain_mm=rain, irrigation_mm=irrigation, evaporation_mm=evaporation, transpiration_mm=transpiration,
            wetting_h=0.2, duration_h=duration_h,
        )  # fmt: skip
        after, losses = model(columns, water, forcing)
        gained_mm = after.storage_mm(GRID) - water.storage_mm(GRID)
        assert gained_mm == pytest.approx(
            rain + irrigation - sum(astuple(losses)), abs=1e-6 if name == "richards" else 1e-10
        )
        for value, least, greatest in [
            (after.theta, soil.theta_r, soil.theta_s),
            (after.ponded_mm, 0, columns.max_ponded_mm[:, None]),
            (losses.evaporation_mm, 0, evaporation),
            (losses.transpiration_mm, 0, transpiration),
            (losses.runoff_mm, 0, np.inf),
            (losses.drainage_mm, 0 if water_table_cm is None else -np.inf, np.inf),
        ]:
            assert ((value >= least - 1e-9) & (value <= greatest + 1e-9)).all()
        water = after


@every_model
def test_arguments_are_unchanged_and_calls_repeat_exactly(model):
    columns, water, forcing = arguments = busy_hour()
    kept = deepcopy(arguments)
    first = model(*arguments)
    model(columns, first[0], forcing)
    np.testing.assert_equal(outputs(model(columns, water, forcing)), outputs(first))
    np.testing.assert_equal([astuple(each) for each in arguments], [astuple(each) for each in kept])


@every_model
def test_a_column_has_its_own_soil_and_ignores_its_neighbours(model):
    loam, clay = (columns_of(GRID, [from_texture(name)], count=2, members=3) for name in ("loam", "clay_loam"))
    pairs = zip(astuple(loam.hydraulics)[:5], astuple(clay.hydraulics)[:5], strict=True)
    both = replace(
        loam,
        hydraulics=Hydraulics(*map(np.concatenate, pairs)),
        soil_of_column=np.array([1, 0]),
        root_share=np.concatenate([loam.root_share, clay.root_share]),
        field_capacity=np.concatenate([loam.field_capacity, clay.field_capacity]),
    )
    water = water_of(loam, 0.24)
    forcing = forcing_of(water, irrigation_mm=20, transpiration_mm=0.5)
    alone = [model(clay, water, forcing)[0].theta[0], model(loam, water, forcing)[0].theta[1]]
    assert model(both, water, forcing)[0].theta == pytest.approx(np.array(alone), abs=1e-4)


@every_model
def test_a_quick_pass_runs_off_where_gentle_rain_does_not(model):
    columns = columns_of(GRID, [LOAM])
    water = water_of(columns, 0.15)
    assert model(columns, water, forcing_of(water, rain_mm=18))[1].runoff_mm < 0.5
    quick = forcing_of(water, irrigation_mm=18, wetting_h=0.2)
    assert 5 < model(columns, water, quick)[1].runoff_mm < 9
    assert model(replace(columns, max_ponded_mm=np.array([12.0])), water, quick)[1].runoff_mm < 1e-9


@every_model
@pytest.mark.parametrize(("head_cm", "share"), [(-100.0, 1.0), (-4200.0, 0.5), (-9000.0, 0.0)])
def test_transpiration_follows_feddes(model, head_cm, share):
    columns = columns_of(GRID, [LOAM], uptake=Uptake(h3_cm=-400, h4_cm=-8000))
    water = water_of(columns, theta_at_head(LOAM.hydraulics, head_cm))
    losses = model(columns, water, forcing_of(water, transpiration_mm=0.01))[1]
    assert losses.transpiration_mm.item() / 0.01 == pytest.approx(share, abs=0.02)


@every_model
def test_moist_roots_make_up_for_dry_ones_when_allowed(model):
    theta = np.where(GRID.centres_cm < 15, LOAM.wilting_point, 0.2)
    taken_mm = []
    for critical_stress in (1.0, 0.5):
        columns = columns_of(GRID, [LOAM], uptake=Uptake(critical_stress=critical_stress))
        water = water_of(columns, theta)
        taken_mm.append(model(columns, water, forcing_of(water, transpiration_mm=0.1))[1].transpiration_mm.item())
    assert taken_mm == pytest.approx([0.1 * columns.root_share[0, theta == 0.2].sum(), 0.1], rel=0.1)


@every_model
def test_soaked_soil_drains_to_about_field_capacity_and_a_dry_surface_stops_evaporating(model):
    columns = columns_of(GRID, [LOAM])
    water = water_of(columns, LOAM.theta_s)
    for _ in range(14):
        water, _ = model(columns, water, forcing_of(water, duration_h=24.0))
    assert np.interp(30, GRID.centres_cm, water.theta[0, :, 0]) == pytest.approx(LOAM.field_capacity, abs=0.03)
    evaporation_mm = []
    for _ in range(14):
        water, losses = model(columns, water, forcing_of(water, evaporation_mm=3.0, duration_h=24.0))
        evaporation_mm.append(losses.evaporation_mm.item())
    assert evaporation_mm[0] > 2.5
    assert evaporation_mm[-1] < 1.0


@every_model
def test_a_water_table_feeds_the_column(model):
    columns = columns_of(GRID, [LOAM], water_table_cm=90.0)
    water = water_of(columns, 0.2)
    after, losses = model(columns, water, forcing_of(water, duration_h=48.0))
    assert losses.drainage_mm < -40
    assert after.theta[0, -1, 0] == pytest.approx(LOAM.theta_s)


@every_model
def test_impossible_arguments_are_refused_by_name(model):
    columns, water, forcing = busy_hour()
    for arguments, named in [
        ((columns, replace(water, theta=water.theta * np.nan), forcing), "theta"),
        ((columns, replace(water, theta=water.theta[:, 1:]), forcing), "theta"),
        ((columns, water, replace(forcing, rain_mm=-forcing.rain_mm)), "rain_mm"),
        ((columns, water, replace(forcing, wetting_h=0 * forcing.wetting_h)), "wetting_h"),
        ((columns, water, replace(forcing, duration_h=0.0)), "duration_h"),
        ((replace(columns, soil_of_column=np.array([0, 1, 0])), water, forcing), "soil_of_column"),
        (
            (replace(columns, hydraulics=replace(columns.hydraulics, n=0.5 * columns.hydraulics.n)), water, forcing),
            "n ",
        ),
    ]:
        with pytest.raises(InputError, match=named):
            model(*arguments)


@pytest.mark.parametrize(
    ("choice", "named"),
    [(("hydrus",), "column"), (("bucket", "horton"), "infiltration"), (("pome", "ross"), "richards"),
     (("richards", "philip"), "bucket"), (("richards", "ross", None, "yadav"), "compensation")],
)  # fmt: skip
def test_a_choice_that_would_do_nothing_is_refused(choice, named):
    with pytest.raises(InputError, match=named):
        column_model(*choice)
