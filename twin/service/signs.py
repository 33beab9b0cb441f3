"""Signs of life: when each device was last heard, and what the operator should know about the inputs."""

import math
import sqlite3

from twin.alarms import Alarm
from twin.field.field import Field
from twin.ingest.intake import devices_of
from twin.service.inbox import TOO_LATE
from twin.step import Results
from twin.store import journal
from twin.store.database import get_value, set_values
from twin.store.results import rejects_so_far, write_rows
from twin.times import DAY_S, HOUR_S

_WEATHER_SILENT_S = 3 * HOUR_S
# A probe that reports only on change may rightly say nothing for days.
_PROBE_SILENT_S = 7 * DAY_S


class Signs:
    def __init__(self, db: sqlite3.Connection, field: Field, closed_s: int | None) -> None:
        self._db = db
        self._field = field
        self._closed_s = closed_s
        self._heard_s: dict[str, float] = {}  # up to the last closed hour
        for device in devices_of(field):
            if closed_s is not None and (entry := journal.latest_message(db, device, closed_s)):
                self._heard_s[device] = entry.message.time_s
        self._latest_s = dict(self._heard_s)
        self._passing: dict[str, tuple[float, Alarm]] = {}

    def hear(self, device: str, time_s: float) -> None:
        self._latest_s[device] = max(time_s, self._latest_s.get(device, time_s))
        if time_s <= (self._closed_s or 0):
            self._heard_s[device] = max(time_s, self._heard_s.get(device, time_s))

    def note_refusals(self, reasons: list[str], now_s: float) -> None:
        if TOO_LATE in reasons:
            self._raise_for_a_day(now_s, "late_data", f"A message came {TOO_LATE}.")

    def write_hour(self, results: Results, now_s: float) -> None:
        self._closed_s = end_s = results.hour.end_s
        for device, time_s in journal.last_heard_s(self._db, end_s - HOUR_S, end_s).items():
            self.hear(device, time_s)
        heard = ((device, self._heard_s.get(device, math.nan)) for device in devices_of(self._field))
        write_rows(self._db, "devices", ((end_s, name, at_s // 1, (end_s - at_s) / HOUR_S) for name, at_s in heard))
        rejects = rejects_so_far(self._db)
        write_rows(self._db, "health", [(end_s, now_s - end_s, rejects - (get_value(self._db, "rejects") or 0))])
        set_values(self._db, rejects=rejects)
        if results.balance.rain_doubted:
            text = "The rain gauge reported far more than the probes saw, so the twin doubts it. Check the gauge."
            self._raise_for_a_day(end_s, "rain_doubted", text)
        if results.by_bucket:
            text = "The soil model could not solve an hour, so a simpler one took that hour."
            self._raise_for_a_day(end_s, "solver", text)

    def alarms(self, now_s: float) -> list[Alarm]:
        alarms = [alarm for until_s, alarm in self._passing.values() if now_s < until_s]
        if self._closed_s is None:
            return alarms
        station = self._field.settings.weather.station
        if self._closed_s - self._latest_s.get(f"weather/{station}", -math.inf) >= _WEATHER_SILENT_S:
            text = f"Weather station {station} is silent. The twin estimates the weather, and sees no rain."
            alarms.append(Alarm("weather_silent", text))
        probes = (probe.id for probe in self._field.ground.probes)
        long_ago_s = self._closed_s - _PROBE_SILENT_S
        if silent := [probe for probe in probes if self._latest_s.get(f"probe/{probe}", math.inf) < long_ago_s]:
            alarms.append(Alarm("probe_silent", f"No word for a week from probe {', '.join(silent)}."))
        return alarms

    def _raise_for_a_day(self, time_s: float, kind: str, text: str) -> None:
        self._passing[kind] = (time_s + DAY_S, Alarm(kind, text))
