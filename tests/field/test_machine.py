import math

import numpy as np
import pytest
from pydantic import ValidationError

from tests.control.scenes import SECTIONS, make_field
from twin.field.machine import Machine, spray_loss_share
from twin.ingest.hour import HourWeather

END_GUN = {"outer_radius_m": 275, "flow_l_s": 5, "wetted_diameter_m": 45, "end_gun": True}


def test_800_gpm_on_130_acres_peaks_at_90_mm_an_hour():
    gpm_ft2 = 800 / (130 * 43_560)
    rings = [(0, 1290), (1290, 1310)]
    sections = [
        {"outer_radius_ft": outer, "flow_gpm": gpm_ft2 * math.pi * (outer**2 - inner**2), "wetted_diameter_ft": 40}
        for inner, outer in rings
    ]
    assert Machine(make_field(pivot={"sections": sections})).peak_rate_mm_h[1] == pytest.approx(90, abs=0.5)


def test_a_lap_sprays_what_was_pumped():
    machine = Machine(make_field(pivot={"sections": [*SECTIONS, END_GUN]}))
    assert machine.lap_h(25) == pytest.approx(2 * math.pi * 250 / (3.0 * 0.25) / 60)
    duty_pct = [100, 0, 50, 80, 100]
    sprayed_l = np.pi * np.diff(machine.field.cells.radii_m**2) @ machine.depth_mm(25, duty_pct)
    assert sprayed_l == pytest.approx(machine.flow_l_s(duty_pct) * 3600 * machine.lap_h(25))
    assert machine.wetting_h(25)[3] == pytest.approx(16 / (0.75 * 218.75 / 250) / 60)


def test_no_spray_areas_and_the_end_guns_arcs():
    pond = {"polygons_m": [[[-200, 1], [-190, 1], [-190, 5]]]}
    yard = {"start_deg": 350, "end_deg": 15, "outer_radius_m": 62.5}
    pivot = {"sections": [*SECTIONS, END_GUN], "end_gun_arcs_deg": [[335, 40]], "no_spray": [pond, yard]}
    sprayable = Machine(make_field(pivot=pivot)).sprayable
    assert np.argwhere(~sprayable[:, :4]).tolist() == [[0, 0], [1, 0], [27, 3], [35, 0]]
    assert np.flatnonzero(sprayable[:, 4]).tolist() == [0, 1, 2, 3, 34, 35]
    without_valves = Machine(make_field(pivot=pivot | {"machine": "speed"})).sprayable
    assert np.flatnonzero(~without_valves.any(axis=1)).tolist() == [0, 1, 27, 35]


def test_a_set_spray_loss_wins_over_the_weather():
    gale = HourWeather(wind_m_s=9, air_temp_c=35, humidity_pct=10)
    assert spray_loss_share(make_field(pivot={"spray_loss_pct": 1}), gale) == 0.01
    assert spray_loss_share(make_field(), gale) > 0.08


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"pivot": {"machine": "speed", "pump": {"max_flow_l_s": 20}}}, "below 27.2 L/s"),
        ({"pivot": {"sections": [SECTIONS[0] | {"end_gun": True}, SECTIONS[1]]}}, "only the last"),
        ({"pivot": {"end_gun_arcs_deg": [[0, 90]]}}, "needs a last section"),
        ({"pivot": {"no_spray": [{}]}}, "either polygons"),
        ({"pivot": {"pump": {"barred": [{"start": 14, "end": 19}]}}}, "time of day"),
        ({"control": {"allowed_depletion_pct": 40, "refill_to_pct": 55}}, "adds nothing"),
        ({"control": {"forecast": {"url": "https://example.org/?apikey=1"}}}, "holds a secret"),
    ],
)
def test_impossible_settings_are_named(tables, words):
    with pytest.raises(ValidationError, match=words):
        make_field(**tables)
