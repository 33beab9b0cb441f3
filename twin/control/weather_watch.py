"""Wind, frost and heavy rain, as the station reports them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from twin.alarms import Alarm
from twin.display import Display
from twin.field.settings.control import SafetySettings
from twin.ingest.messages import Weather
from twin.times import HOUR_S

_CLEAR_AFTER_S = 1800
_FORGET_AFTER_S = 3 * HOUR_S
_RAIN_WINDOW_S = 3 * HOUR_S
_MOST_RAIN_REPORTS = 4096


@dataclass
class _Spell:
    """Begins when a reading passes `trip`, and ends after half an hour of readings below `clear`."""

    trip: float
    clear: float
    value: float | None = None  # the reading that began it
    high_s: float = -math.inf
    heard_s: float = -math.inf

    def hear(self, time_s: float, value: float) -> None:
        if time_s < self.heard_s:
            return
        self.heard_s = time_s
        if self.value is None and value >= self.trip:
            self.value = value
        if value >= self.clear:
            self.high_s = time_s
        elif time_s - self.high_s >= _CLEAR_AFTER_S:
            self.value = None

    def at(self, now_s: float) -> float | None:
        if now_s - self.heard_s > _FORGET_AFTER_S:
            self.value = None
        return self.value


class WeatherWatch:
    def __init__(self, safety: SafetySettings, show: Display) -> None:
        self._safety, self._show = safety, show
        self._wind = _Spell(safety.max_wind_m_s, 0.85 * safety.max_wind_m_s)
        self._cold = _Spell(-safety.frost_c, -safety.frost_c - 1.0)
        self._rain_mm: dict[float, float] = {}  # by stamp, so that a message heard twice counts once
        self._downpour: Alarm | None = None

    def hear(self, weather: Weather) -> None:
        if weather.wind_m_s is not None:
            self._wind.hear(weather.time_s, weather.wind_m_s)
        if weather.air_temp_c is not None:
            self._cold.hear(weather.time_s, -weather.air_temp_c)
        if weather.rain_mm:
            self._rain_mm[weather.time_s] = weather.rain_mm
            if len(self._rain_mm) > _MOST_RAIN_REPORTS:
                del self._rain_mm[next(iter(self._rain_mm))]

    def faults(self, now_s: float) -> Iterator[Alarm]:
        show = self._show
        if (wind_m_s := self._wind.at(now_s)) is not None:
            yield Alarm("high_wind", f"The wind reached {show.wind_m_s(wind_m_s)}, so spray would drift.")
        if (cold := self._cold.at(now_s)) is not None:
            yield Alarm("frost", f"The air fell to {show.temp_c(-cold)}, so spray could freeze on the machine.")
        if self._rain_mm:
            since_s = now_s - _RAIN_WINDOW_S
            self._rain_mm = {at_s: mm for at_s, mm in self._rain_mm.items() if at_s > since_s}
        if (rain_mm := sum(self._rain_mm.values())) < self._safety.heavy_rain_mm:
            self._downpour = None
            return
        text = f"{show.water_mm(rain_mm)} of rain fell within three hours, so spray would run off."
        self._downpour = self._downpour or Alarm("heavy_rain", text)
        yield self._downpour
