"""The water that the crop will use, from the forecast or else from recent weather."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.control.situation import Situation
from twin.ingest.weather_history import WeatherHistory
from twin.models.column import Floats, Ints
from twin.models.crops import STAGES, Canopy, Crop, canopy, split_demand
from twin.times import HOUR_S

HORIZON_H = 21 * 24
_RECENT_DAYS = 4
_PREPARING_DAYS = 10
_OLDEST_FORECAST_S = 24 * HOUR_S
_RAIN_AHEAD_H = 48
_CHANCE_IF_UNSTATED = 0.7
# A surface that is wetted now and then loses about this share of what a wet one would.
_EVAPORATING = 0.2


@dataclass(frozen=True)
class CropCalendar:
    """A crop's usual season, at the start of each day from planting to harvest."""

    progress: Floats
    coefficient: Floats  # use over reference ET
    root_depth_cm: Floats
    stage: Ints  # into STAGES
    sensitivity: Floats  # Ky over the crop's greatest, rising a few days ahead of a stage that minds more


@dataclass(frozen=True)
class Demand:
    """Arrays are [lead]: whole hours from the situation's end, starting with 0."""

    canopy: Canopy
    calendar: CropCalendar
    day: float  # where the crop is in its calendar
    days_left: float
    reference_mm_day: float
    use_mm: Floats  # running total, for a crop that lacks nothing
    rain_mm: Floats  # running total of the forecast, weighted by its chance

    @property
    def use_mm_day(self) -> float:
        return float(self.use_mm[72]) / 3

    @property
    def rain_soon_mm(self) -> float:
        return float(self.rain_mm[_RAIN_AHEAD_H])

    @property
    def sensitivity(self) -> float:
        return float(np.interp(self.day, np.arange(len(self.calendar.sensitivity)), self.calendar.sensitivity))

    def used_by_mm(self, lead_h: Floats) -> Floats:
        return np.interp(lead_h, np.arange(HORIZON_H + 1), self.use_mm)

    def hours_to_use(self, depth_mm: Floats) -> Floats:
        """Infinite where the crop will not use that much within the horizon, or before harvest."""
        return np.interp(depth_mm, self.use_mm, np.arange(HORIZON_H + 1), right=np.inf)

    def root_depth_cm(self, days_ahead: float | Floats) -> Floats:
        depths_cm = self.calendar.root_depth_cm
        return np.asarray(np.interp(self.day + days_ahead, np.arange(len(depths_cm)), depths_cm))


def coming_demand(crop: Crop, situation: Situation) -> Demand:
    now = situation.season.canopy_at(crop, situation.end_s)
    calendar = _calendar(crop)
    days = np.arange(len(calendar.progress))
    day = 0.0 if crop.evergreen else float(np.interp(now.progress, calendar.progress, days))
    day = min(day, situation.season.days_at(situation.end_s)) if now.progress == 0 else day
    days_left = np.inf if crop.evergreen else crop.season_days - day
    coefficient = np.interp(day + np.arange(HORIZON_H) / 24, days, calendar.coefficient, left=0.0, right=0.0)

    reference_mm, rain_mm = _usual_hours_mm(situation.weather), np.zeros(HORIZON_H)
    _take_forecast(situation, reference_mm, rain_mm)
    use_mm = np.maximum(coefficient * reference_mm, 0.0)
    recent_mm_day = situation.weather.daily_reference_et_mm(14)
    return Demand(now, calendar, day, days_left, recent_mm_day, _running(use_mm), _running(rain_mm))


@lru_cache(maxsize=64)
def _calendar(crop: Crop) -> CropCalendar:
    usual_days = np.cumsum([0, *crop.stage_days * crop.cuts])
    usual_heat = np.cumsum([0, *(crop.stage_degree_days or crop.stage_days) * crop.cuts])
    days = np.minimum(np.arange(np.ceil(crop.season_days) + 1), crop.season_days - 1e-6)
    canopies = [canopy(crop, day, float(np.interp(day, usual_days, usual_heat))) for day in days]
    evaporation, transpiration = np.transpose([split_demand(each, 1.0) for each in canopies])
    stage = np.array([STAGES.index(each.stage) for each in canopies])
    response = np.pad(np.take(crop.yield_response, stage) + 1e-9, (0, _PREPARING_DAYS), "edge")
    coming = sliding_window_view(response, _PREPARING_DAYS + 1).mean(axis=1)
    return CropCalendar(
        progress=np.array([each.progress for each in canopies]),
        coefficient=transpiration + _EVAPORATING * evaporation,
        root_depth_cm=np.array([each.root_depth_cm for each in canopies]),
        stage=stage,
        sensitivity=np.maximum(response[: len(stage)], coming) / response.max(),
    )


def _usual_hours_mm(weather: WeatherHistory) -> Floats:
    """Reference ET for each coming hour: like the last few days at first, and then like the last two weeks."""
    days = len(weather.reference_et_mm) // 24
    if not days:
        return np.full(HORIZON_H, weather.daily_reference_et_mm() / 24)
    past_mm = weather.reference_et_mm[-24 * days :].reshape(days, 24)
    recent_mm, usual_mm = past_mm[-_RECENT_DAYS:].mean(axis=0), past_mm.mean(axis=0)
    persisting = np.exp(-np.arange(HORIZON_H // 24) / _RECENT_DAYS)
    return (usual_mm + persisting[:, None] * (recent_mm - usual_mm)).ravel()


def _take_forecast(situation: Situation, reference_mm: Floats, rain_mm: Floats) -> None:
    forecast, weather = situation.forecast, situation.weather
    if forecast is None or situation.end_s - forecast.issued.timestamp() > _OLDEST_FORECAST_S:
        return
    short_mm = weather.et0_mm.sum()
    to_own_surface = weather.reference_et_mm.sum() / short_mm if short_mm > 1 else 1.0
    for hour in forecast.hours:
        lead = round((hour.end_s - situation.end_s) / HOUR_S) - 1
        if 0 <= lead < HORIZON_H:
            chance = _CHANCE_IF_UNSTATED if hour.rain_chance_pct is None else hour.rain_chance_pct / 100
            rain_mm[lead] = chance * (hour.rain_mm or 0.0)
            if hour.et0_mm is not None:
                reference_mm[lead] = to_own_surface * hour.et0_mm


def _running(hourly_mm: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(hourly_mm)])
