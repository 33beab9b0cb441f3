"""Where each zone's depletion is heading if no water comes."""

import numpy as np

from twin.control.demand import Demand
from twin.control.need import RootZone, root_zone
from twin.control.situation import Outlook, Situation
from twin.field.field import Field
from twin.field.season import depletion_fraction
from twin.models.column import Floats
from twin.times import HOUR_S

_EVERY_S = 3 * HOUR_S
_LEADS = 41  # five days
_NINETY_PCT = 1.645
_USE_ERROR = 0.2  # the standard deviation of the coming use, over its mean


def zone_outlook(field: Field, situation: Situation, demand: Demand, deeper: RootZone) -> Outlook:
    """`deeper` is a root zone that the crop will grow into. Its water and its deficit count as the roots reach them."""
    end_s, depth_cm, by_zone = situation.end_s, demand.canopy.root_depth_cm, field.zones.weights
    growth_cm = deeper.depth_cm - depth_cm
    roots = root_zone(field, situation, depth_cm) if growth_cm > 0 else deeper
    hour_end_s = (end_s // _EVERY_S + 1 + np.arange(_LEADS)) * _EVERY_S
    lead = (hour_end_s - end_s) // HOUR_S
    grown = np.clip((demand.root_depth_cm(lead / 24) - depth_cm) / max(growth_cm, 1e-6), 0.0, 1.0)

    def as_roots_grow(present_mm: Floats, deeper_mm: Floats) -> Floats:
        return present_mm[:, None] + (deeper_mm - present_mm)[:, None] * grown

    now_mm = as_roots_grow(by_zone @ roots.depletion_mm, by_zone @ deeper.depletion_mm)
    available_mm = as_roots_grow(by_zone @ roots.available_mm, by_zone @ deeper.available_mm)
    spread_mm = as_roots_grow(*((by_zone @ each.members_mm).std(axis=1) for each in (roots, deeper)))
    line_mm = depletion_fraction(field.crop, demand.use_mm_day) * available_mm
    coming_mm = _after_use_mm(now_mm, demand.use_mm[lead], line_mm, available_mm)
    band_mm = _NINETY_PCT * np.hypot(spread_mm, _USE_ERROR * (coming_mm - now_mm))
    low_mm = coming_mm - band_mm
    low_mm = np.maximum(low_mm - demand.rain_mm[lead], np.minimum(low_mm, 0.0))
    return Outlook(hour_end_s, coming_mm, low_mm, coming_mm + band_mm, line_mm)


def _after_use_mm(now_mm: Floats, use_mm: Floats, line_mm: Floats, available_mm: Floats) -> Floats:
    """FAO-56 eq. 84 integrated: past the stress line, use falls in step with the water that is left."""
    unstressed_mm = np.clip(line_mm - now_mm, 0.0, use_mm)
    reached_mm = now_mm + unstressed_mm
    decay = (use_mm - unstressed_mm) / np.maximum(available_mm - line_mm, 1e-6)
    return reached_mm - np.maximum(available_mm - reached_mm, 0.0) * np.expm1(-decay)
