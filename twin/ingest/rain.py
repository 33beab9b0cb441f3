"""Rain from a gauge that reports amounts, a counter, or both."""

import math
from dataclasses import dataclass, replace

from twin.ingest.messages import Weather
from twin.times import HOUR_S

# Far above any storm on a farm: a counter that gains more was replaced or misread.
_MOST_MM_AT_ONCE = 60.0
_MOST_MM_H = 250.0
# A counter that dips by less was rounded, and one that comes back within this of its old value never was reset.
_ROUNDING_MM = 0.3
_RETURN_MM = 1.0


@dataclass(frozen=True)
class RainCounter:
    total_mm: float = math.nan
    time_s: float = math.nan
    before_reset_mm: float = math.nan  # set for the one reading that follows a fall to zero
    counted_mm: float = 0.0  # from amounts since the counter last spoke, which its next rise includes


def count_rain(counter: RainCounter, weather: Weather) -> tuple[float | None, RainCounter]:
    """The rain that a message adds, or None if it says nothing of rain. Messages come in time order."""
    total_mm, amount_mm = weather.rain_total_mm, weather.rain_mm
    if total_mm is None:
        return amount_mm, replace(counter, counted_mm=counter.counted_mm + (amount_mm or 0.0))
    moved_on = RainCounter(total_mm, weather.time_s)
    if math.isnan(counter.total_mm):
        return amount_mm or 0.0, moved_on

    gain_mm = total_mm - counter.total_mm
    if counter.before_reset_mm > _RETURN_MM and 0 <= total_mm - counter.before_reset_mm <= _RETURN_MM:
        gain_mm = total_mm - counter.before_reset_mm
    elif -_ROUNDING_MM <= gain_mm < 0 and total_mm > 0.5 * counter.total_mm:
        gain_mm, moved_on = 0.0, replace(moved_on, total_mm=counter.total_mm)
    elif gain_mm < 0:
        gain_mm = total_mm
        moved_on = replace(moved_on, before_reset_mm=counter.total_mm if total_mm == 0 else math.nan)
    if gain_mm > _MOST_MM_AT_ONCE + _MOST_MM_H * abs(weather.time_s - counter.time_s) / HOUR_S:
        return amount_mm, moved_on
    return round(max(gain_mm - counter.counted_mm, 0.0), 6), moved_on
