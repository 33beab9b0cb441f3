"""A field small enough to run for days in a test, and the messages of its devices."""

import json
import math
import tomllib
from datetime import UTC, datetime

import tomlkit

from twin.field.field import build_field
from twin.field.settings import Settings
from twin.ingest.intake import Delivery
from twin.times import HOUR_S, iso

START_S = int(datetime(2026, 7, 1, tzinfo=UTC).timestamp())

TOML = """
id = "small"
place = { latitude = 35.0, longitude = -86.0, time_zone = "America/Chicago" }
crop = { name = "maize", planted = "05-01" }
model = { members = 8 }

[pivot]
sectors = 12
top_speed_m_min = 3
spray_loss_pct = 0
sections = [
  { outer_radius_m = 100, flow_l_s = 4, wetted_diameter_m = 10 },
  { outer_radius_m = 200, flow_l_s = 12, wetted_diameter_m = 14 },
]

[[zones]]
name = "east"
layers = [{ texture = "loam" }]
polygons_m = [[[0, -300], [300, -300], [300, 300], [0, 300]]]

[[zones]]
name = "west"
layers = [{ bottom_cm = 30, texture = "sandy_loam" }, { texture = "loam" }]

[[probes]]
id = "p1"
east_m = 120
north_m = 30
depths_cm = [10, 40]
"""


def document(**changes):
    """A table is merged into the small field's own; anything else replaces it."""
    settings = tomllib.loads(TOML)
    for key, value in changes.items():
        settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    return settings


def small_field(**changes):
    return build_field(Settings.model_validate(document(**changes)))


def write_small_field(folder, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "field.toml").write_text(tomlkit.dumps(document(**changes)))
    return folder / "field.toml"


def at(hours):
    return START_S + round(hours * HOUR_S)


def message(device, hours, **values):
    return Delivery(f"pivot/small/{device}", json.dumps({"time": iso(at(hours)), **values}).encode())


def weather(hours, **values):
    sun = max(math.cos((hours % 24 - 18) * math.pi / 12), 0)
    usual = {"air_temp_c": 20 + 10 * sun, "humidity_pct": 70 - 30 * sun, "wind_m_s": 2, "solar_w_m2": 800 * sun}
    return message("weather/station", hours, **usual | values)


def stream(hours, first=0):
    """Every device: showers on a counter, a probe that dries, and a pivot that waters from hour 5 to hour 30."""
    messages = []
    for half in range(2 * first + 1, 2 * hours + 1):
        time_h = half / 2
        running = 5 <= time_h < 30
        messages.append(message("position", time_h, angle_deg=(300 + 10 * min(max(time_h - 5, 0), 25)) % 360))
        messages.append(message("flow", time_h, flow_l_s=16 * running))
        if half % 2 == 0:
            messages.append(weather(time_h, rain_total_mm=3.0 * (time_h // 17)))
            drying = 0.03 * math.exp(-time_h / 60) + 0.001 * math.sin(time_h)
            readings = [{"depth_cm": 10, "vwc": 0.2 + drying}, {"depth_cm": 40, "vwc": 0.23 + drying / 2}]
            messages.append(message("probe/p1", time_h, readings=readings))
    return [*messages, message("weather/station", hours + 0.05)]
