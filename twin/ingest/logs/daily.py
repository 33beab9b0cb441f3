"""Daily weather spread over its hours. Arrays of days are [day], and results [day, hour]."""

from collections.abc import Callable

import numpy as np

from twin.models.column import Floats

_COLDEST_H, _WARMEST_H = 5.5, 14.5


def saturation_kpa(temp_c: Floats) -> Floats:
    """Saturation vapour pressure (FAO-56 eq. 11)."""
    temp_c = np.clip(temp_c, -100, 100)
    return 0.6108 * np.exp(17.27 * temp_c / (temp_c + 237.3))


def sun_shares(day_of_year: Floats, solar_time_h: Floats, latitude_deg: float) -> Floats:
    """Each hour's share of the day's sunshine, as the sine of the sun's elevation (FAO-56 eqs. 24 and 28)."""
    declination = 0.409 * np.sin(2 * np.pi * day_of_year / 365 - 1.39)
    latitude = np.radians(latitude_deg)
    hour_angle = np.pi / 12 * (solar_time_h - 12)
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    # The floor spreads a polar night's twilight evenly.
    height = np.where(height.max(axis=1, keepdims=True) > 0, np.maximum(height, 0), 1.0)
    return height / height.sum(axis=1, keepdims=True)


def temperature_c(mean_c: Floats, least_c: Floats, greatest_c: Floats, clock_h: Floats) -> Floats:
    """A curve from the least at dawn to the greatest in the afternoon, bent to keep the mean where that is known."""
    since_dawn_h = (clock_h - _COLDEST_H) % 24
    warming_h = _WARMEST_H - _COLDEST_H
    phase = np.where(since_dawn_h <= warming_h, since_dawn_h / warming_h, (24 - since_dawn_h) / (24 - warming_h))
    shape = 1 - np.cos(np.pi * phase)
    shape = (shape - shape.min(axis=1, keepdims=True)) / np.ptp(shape, axis=1, keepdims=True)

    def curve(bend: Floats) -> Floats:
        return least_c[:, None] + (greatest_c - least_c)[:, None] * shape ** np.exp(-bend[:, None])

    bend = _solve(curve, mean_c, -6.0, 6.0)
    hours_c = curve(np.where(np.isnan(mean_c), 0.0, bend))
    # Extremes that cannot hold the mean between them come from a faulty sensor or another day.
    usable = (least_c <= greatest_c) & ~(mean_c < least_c) & ~(mean_c > greatest_c)
    return np.where(usable[:, None], hours_c, mean_c[:, None])


def humidity_pct(vapour_kpa: Floats, temp_c: Floats) -> Floats:
    """Relative humidity under a vapour pressure that holds all day."""
    return np.minimum(100 * vapour_kpa[:, None] / saturation_kpa(temp_c), 100.0)


def humidity_keeping_mean_pct(mean_pct: Floats, temp_c: Floats) -> Floats:
    log_vapour = _solve(lambda guess: humidity_pct(np.exp(guess), temp_c), mean_pct, -12.0, 5.0)
    usable = np.isfinite(temp_c).all(axis=1) & (mean_pct > 0) & (mean_pct < 100)
    return np.where(usable[:, None], humidity_pct(np.exp(log_vapour), temp_c), mean_pct[:, None])


def vapour_from_extremes_kpa(least_pct: Floats, greatest_pct: Floats, temp_c: Floats) -> Floats:
    """FAO-56 eq. 17."""
    return (saturation_kpa(temp_c.min(axis=1)) * greatest_pct + saturation_kpa(temp_c.max(axis=1)) * least_pct) / 200


def _solve(hours: Callable[[Floats], Floats], mean: Floats, lowest: float, highest: float) -> Floats:
    """For each day, by bisection, the argument at which the rising function `hours` has this mean."""
    low, high = np.full(len(mean), lowest), np.full(len(mean), highest)
    for _ in range(26):
        middle = (low + high) / 2
        under = hours(middle).mean(axis=1) < mean
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return (low + high) / 2
