"""The last two weeks of hourly weather, with reference ET, and estimates for the hours that no station reported."""

import math
from dataclasses import dataclass, fields

import numpy as np

from twin.ingest.hour import HourWeather
from twin.models.column import Floats
from twin.models.crops import Surface
from twin.models.reference_et import HISTORY_H, Place, hourly_et0_mm
from twin.times import HOUR_S

KEPT_H = 14 * 24
_UNKNOWN_TEMP_C = 18.0


@dataclass(frozen=True)
class WeatherHistory:
    """Consecutive hours, oldest first. NaN is not measured; `air_temp_c` and the two ETs are always there."""

    rain_mm: Floats
    air_temp_c: Floats
    humidity_pct: Floats
    wind_m_s: Floats
    solar_w_m2: Floats
    et0_mm: Floats  # of the short crop
    reference_et_mm: Floats  # of the surface that the crop's coefficients are for
    estimated: Floats  # 1 where the station gave no temperature

    @classmethod
    def empty(cls) -> "WeatherHistory":
        return cls(*(np.empty(0) for _ in fields(cls)))

    def daily_reference_et_mm(self, days: int = 3) -> float:
        """The recent mean. Less than a day of history holds too much day or night to scale up."""
        recent = self.reference_et_mm[-24 * days :]
        whole_days = len(recent) // 24
        return float(recent[-24 * whole_days :].sum() / whole_days) if whole_days else max(float(recent.sum()), 4.0)

    def mean_wind_m_s(self) -> float:
        return _mean(self.wind_m_s)

    def mean_least_humidity_pct(self) -> float:
        days = self.humidity_pct[len(self.humidity_pct) % 24 :].reshape(-1, 24)
        return _mean(np.fmin.reduce(days, axis=1))


def add_hour(
    history: WeatherHistory, place: Place, end_s: int, weather: HourWeather, surface: Surface = "short"
) -> WeatherHistory:
    """A silent station's hour takes the mean of the same hour on the days before. Rain is never estimated."""
    estimated = math.isnan(weather.air_temp_c)
    series = {"rain_mm": np.append(history.rain_mm, weather.rain_mm)}
    for name in ("air_temp_c", "humidity_pct", "wind_m_s", "solar_w_m2"):
        past, value = getattr(history, name), getattr(weather, name)
        if estimated and math.isnan(value):
            value = _mean(past[len(past) % 24 :: 24])
        if name == "air_temp_c" and math.isnan(value):
            value = past[-1] if len(past) else _UNKNOWN_TEMP_C
        series[name] = np.append(past, value)

    temp, humidity, wind, solar = (values[-HISTORY_H - 1 :] for values in list(series.values())[1:])
    hours_s = end_s - HOUR_S * np.arange(len(temp))[::-1]
    et0_mm = hourly_et0_mm(place, hours_s, temp, humidity, wind, solar)[-1]
    own_mm = et0_mm if surface == "short" else hourly_et0_mm(place, hours_s, temp, humidity, wind, solar, surface)[-1]
    series["et0_mm"] = np.append(history.et0_mm, et0_mm)
    series["reference_et_mm"] = np.append(history.reference_et_mm, own_mm)
    series["estimated"] = np.append(history.estimated, float(estimated))
    return WeatherHistory(**{name: values[-KEPT_H:] for name, values in series.items()})


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan
