"""Spreading a short allocation over the rest of the season."""

import numpy as np

from twin.control.demand import Demand
from twin.models.crops import STAGES, Crop

# FAO-33's straight lines hold for deficits of up to a half. Past that a crop may not recover.
_LEAST_SHARE = 0.5


def affordable_share(crop: Crop, demand: Demand, supply_mm: float) -> float:
    """The share of its demand that the crop's present stage should get from all the water that is left.

    By FAO-33 a millimetre is worth its stage's Ky over that stage's whole demand. Every stage first gets half of
    what it still needs, and the rest goes to the stages in order of worth.
    """
    if demand.canopy.stage == "bare" or crop.evergreen:
        return 1.0
    calendar, now = demand.calendar, STAGES.index(demand.canopy.stage)
    daily_mm = calendar.coefficient * max(demand.reference_mm_day, 0.1)
    to_come = np.clip(np.arange(len(daily_mm)) + 1 - demand.day, 0.0, 1.0)
    whole_mm, left_mm = (np.bincount(calendar.stage, mm, len(STAGES)) for mm in (daily_mm, daily_mm * to_come))
    worth = np.divide(crop.yield_response, np.maximum(whole_mm, 1e-6))
    spare_mm = supply_mm - _LEAST_SHARE * left_mm.sum() - (1 - _LEAST_SHARE) * left_mm[worth > worth[now]].sum()
    share = _LEAST_SHARE + max(spare_mm, 0.0) / max(left_mm[worth == worth[now]].sum(), 1e-6)
    return float(min(share, 1.0))
