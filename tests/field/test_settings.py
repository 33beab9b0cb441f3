import codecs
from datetime import date

import numpy as np
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from tests.small_field import TOML, document, small_field, write_small_field
from twin.errors import InputError
from twin.field.cells import Cells, metres_per_degree
from twin.field.example import example_field
from twin.field.field import load_field
from twin.field.settings import parse_settings, read_settings
from twin.field.zones import to_longitude_latitude

EAST, WEST = document()["zones"]
(PROBE,) = document()["probes"]


def test_the_example_is_mishras_field():
    field = example_field()
    assert (field.cells.sectors, field.cells.sections) == (120, 8)
    assert field.zones.area_m2.sum() == pytest.approx(305_000, rel=1e-3)
    assert sorted(field.zones.names[zone] for zone in field.zones.reported) == ["Ad", "Co", "Dc", "Df", "Dt", "Gs"]
    touched = field.zones.touching.reshape(120, 8, -1).any(axis=1)
    dc, df = (touched[:, field.zones.names.index(name)] for name in ("Dc", "Df"))
    assert (dc.sum(), (df & ~dc).sum()) == (50, 70)
    assert [probe.id for probe in field.ground.probes if probe.column >= field.cells.count] == ["scan"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"place": {"latitude": -98.0}}, "place.latitude: should be greater than or equal to -80"),
        ({"place": {"time_zone": "Central"}}, "place.time_zone: 'Central' is not a time zone"),
        ({"pivot": {"top_sped": 3}}, "pivot.top_sped: is not a known key"),
        ({"pivot": {"top_speed_m_min": float("nan")}}, "pivot.top_speed_m_min: should be a finite number"),
        ({"pivot": {"top_speed_ft_min": 9}}, "give top_speed_m_min or top_speed_ft_min, not both"),
        ({"crop": {"planted": "May 1"}}, "crop.planted: 'May 1' should be a date"),
        ({"crop": {"name": "teff"}}, "'teff' is not one of maize"),
        ({"crop": {"kcb_mid": 9}}, "kcb_mid"),
        ({"id": "a/#"}, "id: 'a/#' goes into MQTT topics"),
        ({"format": 2}, "format 2 needs a newer Pivot Twin"),
        ({"mqtt": {"url": "mqtt://me:hunter2@host"}}, "mqtt.url: holds a password"),
        ({"zones": [EAST, WEST | {"layers": [{"texture": "mud"}]}]}, "zones[1].layers[0]: "),
        ({"zones": [EAST, WEST | {"layers": [{"sand_pct": 30}]}]}, "has sand_pct, but a soil is: texture; or"),
        ({"zones": [EAST, WEST | {"layers": [{"texture": "loam"}] * 2}]}, "needs bottom_cm"),
        ({"zones": [EAST, WEST | {"name": "east"}]}, "zones: 'east' is listed twice"),
        ({"zones": [EAST]}, "a gap of 50% of the field"),
        ({"zones": [EAST, EAST | {"name": "again"}, WEST]}, "east and again overlap on 50%"),
        ({"zones": [WEST, WEST | {"name": "again"}]}, "only one can be the rest"),
        ({"zones": [EAST | {"polygons_m": [], "polygons": [[[34, -87], [36, -87], [36, -85]]]}, WEST]}, "swapped"),
        ({"probes": [PROBE | {"depths_cm": [200]}]}, "probes[0].depths_cm: below model.depth_cm"),
        ({"probes": [PROBE | {"zone": "west"}]}, "probes[0].zone: p1 is inside the circle"),
        ({"probes": [{"id": "far", "latitude": 35, "longitude": 86, "depths_cm": [9]}]}, "sign of its longitude"),
        ({"sources": [{"topic": "a", "format": "weewx", "weather": "roof"}]}, "sources[0].weather"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_mistake_is_named_by_its_key(tmp_path, changes, words):
    with pytest.raises(InputError) as error:
        load_field(write_small_field(tmp_path, **changes))
    assert words in str(error.value) and "field.toml" in str(error.value) and "hunter2" not in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad_reads_the_same(tmp_path, encoding, caplog):
    text = 'name = "Peña"' + TOML
    (tmp_path / "field.toml").write_bytes(codecs.encode(text.replace("\n", "\r\n"), encoding))
    assert read_settings(tmp_path / "field.toml") == parse_settings(text)
    assert ("read as Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_us_units_are_accepted_for_any_key():
    sections = [{"outer_radius_ft": 1300, "flow_gpm": 800, "wetted_diameter_ft": 40}]
    changes = {"pivot": {"sections": sections}, "control": {"allocation_in": 12, "safety": {"frost_f": 41}}}
    settings = parse_settings(tomlkit.dumps(document(**changes)))
    (section,) = settings.pivot.sections
    assert (section.outer_radius_m, section.flow_l_s) == pytest.approx((396.24, 50.472), abs=1e-3)
    assert (settings.control.allocation_mm, settings.control.safety.frost_c) == pytest.approx((304.8, 5))


def test_a_yearly_planting_day_belongs_to_the_last_one_passed():
    crop = small_field(crop={"planted": "10-15"}).settings.crop
    assert crop.planting_day(date(2027, 3, 1)) == crop.planting_day(date(2026, 10, 15)) == date(2026, 10, 15)


def test_a_map_in_degrees_is_the_map_in_metres_and_an_inner_ring_is_a_hole():
    rings_m = np.array([[[0, -300], [300, -300], [300, 300], [0, 300]], [[0, 0], [250, 0], [250, 250], [0, 250]]])
    rings = to_longitude_latitude(small_field().settings.place, rings_m).tolist()
    zones = small_field(zones=[EAST | {"polygons_m": [], "polygons": rings}, WEST]).zones
    assert zones.of_cell.reshape(12, 2)[:, 0].tolist() == [1] * 3 + [0] * 3 + [1] * 6


def test_the_length_of_a_degree_is_that_of_wgs_84():
    assert metres_per_degree(45) == pytest.approx((78_847, 111_132), abs=1)


@given(st.floats(0, 359), st.sampled_from([360.0, 270.0, 45.5]), st.integers(1, 40))
def test_cells_tile_the_arc_and_each_holds_its_own_centre(start_deg, arc_deg, sectors):
    cells = Cells(start_deg, arc_deg, sectors, np.array([0, 80, 200.0]))
    assert cells.area_m2.sum() == pytest.approx(np.pi * 200**2 * arc_deg / 360)
    assert [outline.area for outline in cells.outlines()] == pytest.approx(cells.area_m2, rel=1e-3)
    assert [cells.cell_at(*centre_m) for centre_m in cells.centres_m] == list(range(cells.count))
    assert cells.cell_at(0, 201) is None
