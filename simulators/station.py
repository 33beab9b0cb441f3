"""A station log as the messages that its weather station and probe would have sent."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.field.field import Field
from twin.ingest.logs import StationLog
from twin.models.reference_et import wind_at_2m
from twin.times import GRACE_S, iso

# A topic under pivot/<field>/, and its payload.
Published = tuple[str, dict[str, Any]]

WEATHER = ("rain_mm", "air_temp_c", "humidity_pct", "wind_m_s", "solar_w_m2")
# At a cold start the twin trusts a clock once it has heard three stamps.
_FIRST_STAMPS_BEFORE_S = (2400, 1200)


def outside_probe(field: Field) -> str | None:
    """The id of the first probe that stands beside the field, which is where a log's own probe is taken to be."""
    return next((probe.id for probe in field.ground.probes if probe.column >= field.cells.count), None)


def time_only(field: Field, time_s: int) -> Published:
    return f"weather/{field.settings.weather.station}", {"time": iso(time_s)}


def weather_message(field: Field, log: StationLog, hour: int) -> Iterator[Published]:
    """Nothing, in an hour that the log lacks. Wind goes back to the height of the field's anemometer."""
    values = {name: float(log.columns[name][hour]) for name in WEATHER if name in log.columns}
    if "wind_m_s" in values and (height_m := field.settings.weather.wind_height_m) != 2:
        values["wind_m_s"] /= float(wind_at_2m(1.0, height_m).item())
    if known := {name: round(value, 4) for name, value in values.items() if math.isfinite(value)}:
        topic, payload = time_only(field, int(log.hour_end_s[hour]))
        yield topic, payload | known


def probe_message(probe_id: str, time_s: int, readings: list[dict[str, float]]) -> Iterator[Published]:
    if readings:
        yield f"probe/{probe_id}", {"time": iso(time_s), "readings": readings}


def logged_readings(log: StationLog, hour: int) -> list[dict[str, float]]:
    readings = []
    for index, depth_cm in enumerate(log.probe_depths_cm.tolist()):
        if math.isfinite(vwc := float(log.vwc[hour, index])):
            temp_c = float(log.soil_temp_c[depth_cm][hour]) if depth_cm in log.soil_temp_c else math.nan
            warmth = {"temp_c": round(temp_c, 2)} if math.isfinite(temp_c) else {}
            readings.append({"depth_cm": depth_cm, "vwc": round(vwc, 4)} | warmth)
    return readings


class Replay:
    """A log's hours as messages, with no pivot."""

    def __init__(self, field: Field, log: StationLog, probe_id: str | None = None) -> None:
        ids = [probe.id for probe in field.ground.probes]
        if probe_id is not None and probe_id not in ids:
            raise InputError(f"{field.id} has no probe {probe_id!r}; it has {', '.join(ids) or 'none'}")
        self.field, self.log = field, log
        self.probe_id = probe_id or outside_probe(field)

    def notes(self) -> Iterator[str]:
        """What the log holds and the twin will not get."""
        depths_cm = self.log.probe_depths_cm.tolist()
        probe = next((probe for probe in self.field.ground.probes if probe.id == self.probe_id), None)
        if depths_cm and probe is None:
            yield "the soil readings are left out, since no probe stands beside the field; name one with --probe"
        elif probe and (others := [f"{depth:g}" for depth in depths_cm if depth not in probe.depths_cm]):
            yield f"the logs have readings at {', '.join(others)} cm, which are not among {probe.id}'s depths_cm"
        if any(self.log.columns.get("irrigation_mm", np.empty(0)) > 0):
            yield "the logs' irrigation is left out: a replay has no pivot"

    def messages(self, hour: int) -> Iterator[Published]:
        """In time order. The last is the stamp that lets the twin close the hour."""
        end_s = int(self.log.hour_end_s[hour])
        if hour == 0:
            yield from (time_only(self.field, end_s - before_s) for before_s in _FIRST_STAMPS_BEFORE_S)
        yield from weather_message(self.field, self.log, hour)
        if self.probe_id:
            yield from probe_message(self.probe_id, end_s, logged_readings(self.log, hour))
        yield time_only(self.field, end_s + GRACE_S)
