"""Seeded hourly weather of a humid subtropical place: afternoon storms, a few soaking fronts, and dry spells."""

from datetime import date, datetime, time, tzinfo

import numpy as np

from twin.errors import InputError
from twin.ingest.logs import StationLog
from twin.ingest.logs.daily import saturation_kpa
from twin.models.column import Bools, Floats, Ints
from twin.models.reference_et import Place, extraterrestrial_w_m2
from twin.times import HOUR_S

MOST_DAYS = 3660

# Unsettled and dry spells take turns. Each lasts a number of days drawn evenly from its range.
_UNSETTLED_DAYS, _DRY_DAYS = (6, 16), (9, 24)
_RAIN_CHANCE_UNSETTLED, _RAIN_CHANCE_DRY = 0.45, 0.05
_MEAN_RAIN_MM, _RAIN_SHAPE, _MOST_RAIN_MM = 12.0, 0.8, 85.0
_SHARE_OF_FRONTS = 0.25
_WARMEST_DAY_OF_YEAR = 203


def generate_weather(place: Place, local_zone: tzinfo, first_day: date, days: int, seed: int = 0) -> StationLog:
    """`days` × 24 hours from a local midnight. The place sets the sun and the hemisphere; the climate is Alabama's."""
    if not 1 <= days <= MOST_DAYS:
        raise InputError(f"generated weather lasts 1 to {MOST_DAYS} days, not {days}")
    rng = np.random.default_rng(seed)
    midnight = datetime.combine(first_day, time(), local_zone)
    hour_end_s = (int(midnight.timestamp()) // HOUR_S + np.arange(1, 24 * days + 1)) * HOUR_S

    unsettled = _spells(rng, days)
    rain_mm = _rain_mm(rng, unsettled)
    cloud = _cloud(rng, unsettled, rain_mm)
    air_temp_c, dew_point_c = _temperatures_c(rng, place, first_day, unsettled, cloud)
    humidity_pct = np.where(rain_mm > 0, 96.0, 100 * saturation_kpa(dew_point_c) / saturation_kpa(air_temp_c))
    columns = {
        "rain_mm": rain_mm,
        "air_temp_c": air_temp_c,
        "humidity_pct": np.minimum(humidity_pct, 99.0),
        "wind_m_s": _wind_m_s(rng, rain_mm),
        "solar_w_m2": _solar_w_m2(place, hour_end_s, cloud),
    }
    offset = midnight.utcoffset()
    return StationLog(
        hour_end_s,
        {name: values.round(1) for name, values in columns.items()},
        vwc=np.empty((len(hour_end_s), 0)),
        latitude_deg=place.latitude_deg,
        longitude_deg=place.longitude_deg,
        elevation_m=place.elevation_m,
        utc_offset_h=offset.total_seconds() / HOUR_S if offset else 0.0,
    )


def _spells(rng: np.random.Generator, days: int) -> Bools:
    """[day]: true in an unsettled spell."""
    unsettled: list[bool] = []
    while len(unsettled) < days:
        unsettled += [True] * int(rng.integers(*_UNSETTLED_DAYS)) + [False] * int(rng.integers(*_DRY_DAYS))
    return np.array(unsettled[:days])


def _rain_mm(rng: np.random.Generator, unsettled: Bools) -> Floats:
    """A storm drops most of its water in its first hour; a front spreads it over half a day."""
    rain_mm = np.zeros(24 * (len(unsettled) + 1))
    chance = np.where(unsettled, _RAIN_CHANCE_UNSETTLED, _RAIN_CHANCE_DRY)
    for day in np.flatnonzero(rng.random(len(chance)) < chance):
        depth_mm = min(0.3 + rng.gamma(_RAIN_SHAPE, _MEAN_RAIN_MM / _RAIN_SHAPE), _MOST_RAIN_MM)
        if rng.random() < _SHARE_OF_FRONTS:
            start, shares = rng.integers(24), rng.gamma(1.5, size=rng.integers(6, 14))
        else:
            start, shares = rng.integers(13, 20), np.exp(-0.8 * np.arange(1 + min(int(depth_mm / 10), 4)))
        first = 24 * day + start
        rain_mm[first : first + len(shares)] += depth_mm * shares / shares.sum()
    return rain_mm[:-24].round(1)


def _cloud(rng: np.random.Generator, unsettled: Bools, rain_mm: Floats) -> Floats:
    """From 0 for a clear sky to 1 under a storm."""
    by_day = rng.beta(np.where(unsettled, 2.5, 1.2), np.where(unsettled, 4.0, 6.0))
    near_rain = np.convolve(rain_mm > 0, (0.2, 0.5, 1.0, 0.7, 0.4), mode="same")
    return np.minimum(_through_the_hours(by_day) + near_rain, 1.0)


def _temperatures_c(
    rng: np.random.Generator, place: Place, first_day: date, unsettled: Bools, cloud: Floats
) -> tuple[Floats, Floats]:
    """Of the air, and its dew point."""
    day_of_year = first_day.timetuple().tm_yday + np.arange(len(unsettled))
    summer = np.cos(2 * np.pi * (day_of_year - _WARMEST_DAY_OF_YEAR) / 365.25) * np.copysign(1, place.latitude_deg)
    mean_c = 16.0 + 10.0 * summer + 1.8 * _persistent(rng, len(unsettled)) + np.where(unsettled, -0.5, 0.7)
    clock_h = np.arange(len(cloud)) % 24 + 0.5
    phase = 2 * np.pi * (clock_h - 15.0) / 24
    swing = np.cos(phase) + 0.15 * np.cos(2 * phase + 0.8)
    air_temp_c = _through_the_hours(mean_c) + 7.0 * swing * (1.0 - 0.7 * cloud) - 1.5 * cloud
    return air_temp_c, _through_the_hours(mean_c - np.where(unsettled, 5.0, 8.0))


def _wind_m_s(rng: np.random.Generator, rain_mm: Floats) -> Floats:
    """Calm at night, a breeze in the afternoon, and gusts with a downpour."""
    by_day = _through_the_hours(1.8 * np.exp(0.3 * _persistent(rng, len(rain_mm) // 24)))
    afternoon = np.cos(2 * np.pi * (np.arange(len(rain_mm)) % 24 - 14) / 24)
    return by_day * (1 + 0.45 * afternoon) * rng.lognormal(0.0, 0.15, len(rain_mm)) + np.minimum(0.2 * rain_mm, 4.0)


def _solar_w_m2(place: Place, hour_end_s: Ints, cloud: Floats) -> Floats:
    return extraterrestrial_w_m2(place, hour_end_s) * (0.73 - 0.6 * cloud)


def _persistent(rng: np.random.Generator, days: int, memory: float = 0.7) -> Floats:
    """Standard normal values that each remember the day before."""
    values = rng.standard_normal(days)
    for day in range(1, days):
        values[day] = memory * values[day - 1] + np.sqrt(1 - memory**2) * values[day]
    return values


def _through_the_hours(by_day: Floats) -> Floats:
    return np.interp(np.arange(24 * len(by_day)), 24 * np.arange(len(by_day)) + 12, by_day)
