"""Checks of each reading against its sensor's past, and of the rain gauge against the probes."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from twin.ingest.hour import SensorReading

Flag = Literal["ok", "silent", "range", "frozen", "spike", "step", "dry_rise", "stuck", "unused"]

_WETTEST = 0.7
_FROZEN_C = 0.5
_JUMP = 0.04  # m³/m³ from one hour to the next
_DRYING_PER_H = 0.002  # widens `_JUMP` across a gap
_WETTING_MM = 1.0
_WATER_KEPT_EACH_HOUR = math.exp(-1.0 / 36.0)
_SETTLED_H = 6
_SOAKING_MM = 25.0
_SOAKING_RISE = 0.05
_STUCK_H = 24


@dataclass(frozen=True)
class Watch:
    """What the checks remember of one sensor."""

    trusted: float = math.nan  # its last good reading
    trusted_age_h: int = 0
    last: float = math.nan  # its last reading in range, good or not
    doubted_h: int = 0  # readings in a row that have kept to a doubted level
    recent_water_mm: float = 0.0  # rain and irrigation, fading over days
    same_h: int = 0  # since the reading last changed
    same_water_mm: float = 0.0
    same_rise: float = 0.0  # what the model expected meanwhile
    air_temp_c: float = math.nan  # the mean of the last days


def pass_hour(watch: Watch, water_mm: float, air_temp_c: float, expected_change: float) -> Watch:
    """`water_mm` is the rain and irrigation over the sensor, or NaN if it is not known."""
    known_mm = 0.0 if math.isnan(water_mm) else water_mm
    recent_mm = watch.recent_water_mm * _WATER_KEPT_EACH_HOUR + known_mm
    mean_temp_c = air_temp_c if math.isnan(watch.air_temp_c) else watch.air_temp_c
    return Watch(
        watch.trusted,
        watch.trusted_age_h + 1,
        watch.last,
        watch.doubted_h,
        max(recent_mm, 2.0 * _WETTING_MM) if math.isnan(water_mm) else recent_mm,
        watch.same_h + 1,
        watch.same_water_mm + known_mm,
        watch.same_rise + (max(expected_change, 0.0) if recent_mm > _WETTING_MM else 0.0),
        mean_temp_c + (air_temp_c - mean_temp_c) / 48.0 if math.isfinite(air_temp_c) else mean_temp_c,
    )


def check_alone(reading: SensorReading, theta_s: float) -> Flag:
    """The checks that need no past, which are all that a hand reading gets."""
    if not 0.0 < reading.vwc < min(max(_WETTEST, theta_s + 0.1), 1.0):
        return "range"
    return "frozen" if reading.temp_c < _FROZEN_C else "ok"


def check(watch: Watch, reading: SensorReading, theta_s: float) -> tuple[Flag, Watch]:
    if (flag := check_alone(reading, theta_s)) != "ok":
        return flag, watch
    steady = abs(reading.vwc - watch.last) < _JUMP / 2
    if reading.vwc != watch.last:
        watch = replace(watch, last=reading.vwc, same_h=0, same_water_mm=0.0, same_rise=0.0)
    elif watch.same_h >= _STUCK_H and watch.same_water_mm >= _SOAKING_MM and watch.same_rise >= _SOAKING_RISE:
        return "stuck", watch

    change = reading.vwc - watch.trusted
    if change < -_JUMP / 2 and math.isnan(reading.temp_c) and watch.air_temp_c < 0.0:
        return "frozen", watch  # ice reads as dry soil
    if _is_jump(watch, change):
        doubted_h = watch.doubted_h + 1 if steady else 1
        if doubted_h <= _SETTLED_H:
            flag = "spike" if doubted_h == 1 else "dry_rise" if change > 0.0 else "step"
            return flag, replace(watch, doubted_h=doubted_h)
    return "ok", replace(watch, trusted=reading.vwc, trusted_age_h=0, doubted_h=0)


def _is_jump(watch: Watch, change: float) -> bool:
    if change > 0.0:
        return change > _JUMP and watch.recent_water_mm < _WETTING_MM and watch.trusted_age_h < 48
    draining = min(watch.recent_water_mm / 200.0, 0.1)
    return -change > _JUMP + draining + _DRYING_PER_H * watch.trusted_age_h
