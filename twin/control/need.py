"""How dry each cell is, how dry it may get, and what a pass should bring it back to."""

from dataclasses import dataclass

import numpy as np

from twin.assimilate import available_mm, depletion_mm
from twin.control.allocation import affordable_share
from twin.control.demand import Demand
from twin.control.situation import Situation
from twin.field.field import Field
from twin.field.machine import Machine, spray_loss_share
from twin.field.season import depletion_fraction
from twin.models.column import Floats

# A seedling's root zone is all surface crust. What counts is the soil that its roots are about to reach.
_ROOTS_AHEAD_DAYS = 7.0
_LEAST_ROOT_ZONE_CM = 30.0
# The next few are shares of the available water.
_MOST_DOUBT = 0.08
_ROOM_FOR_RAIN = 0.15
_DRIEST_LINE = 0.9
_RIPE_LINE = 0.75
_SPREADS_OF_DOUBT = 0.2
# Of the deepest pass. What a ripening crop leaves in the soil is wasted, so it gets less at a time.
_CYCLE_SHARE, _RIPE_CYCLE_SHARE = 0.6, 0.35
_RAIN_COUNTED_ON = 0.5  # of the recent mean, when an allocation is spread


@dataclass(frozen=True)
class RootZone:
    """The ensemble's mean and spread, [cell]."""

    depletion_mm: Floats
    spread_mm: Floats
    available_mm: Floats
    members_mm: Floats  # depletion, [cell, member]


@dataclass(frozen=True)
class Need:
    """Arrays are depletions below field capacity, [cell], in water that reaches the soil."""

    depletion_mm: Floats
    stress_line_mm: Floats
    due_mm: Floats  # the boom should be there by this
    target_mm: Floats  # and leave this
    full_mm: Floats  # wetter than this would drain
    efficiency: float  # the share of the pumped water that reaches the soil
    load: float  # the crop's use over what the pump can give
    shortfall_mm: float  # the most that the pump will fall behind, if it never rests and no rain comes
    afforded: float  # the share of the crop's demand that the allocation allows for now
    allocation_left_m3: float


def root_zone(field: Field, situation: Situation, depth_cm: float) -> RootZone:
    cells = field.cells.count
    members_mm = depletion_mm(field.ground, situation.ensemble, depth_cm)[:cells]
    available = available_mm(field.ground, situation.ensemble, depth_cm)[:cells].mean(axis=1)
    return RootZone(members_mm.mean(axis=1), members_mm.std(axis=1), available, members_mm)


def planning_depth_cm(field: Field, demand: Demand, days_ahead: float = _ROOTS_AHEAD_DAYS) -> float:
    return max(demand.root_depth_cm(days_ahead), min(_LEAST_ROOT_ZONE_CM, field.crop.root_depth_cm))


def assess_need(
    machine: Machine, situation: Situation, demand: Demand, roots: RootZone, unstrained_mm: Floats, pumping_h: Floats
) -> Need:
    """`pumping_h` is the running total of hours when pumping is allowed, by lead."""
    field, control = machine.field, machine.field.settings.control
    efficiency = 1.0 - spray_loss_share(field, situation.weather)
    area_m2 = field.cells.area_m2 * machine.sprayable.ravel()
    watered_m2 = max(float(area_m2.sum()), 1.0)
    can_give_mm = pumping_h * 3600 * machine.most_flow_l_s * efficiency / watered_m2
    shortfall_mm = float((demand.use_mm - can_give_mm).max())

    left_m3, afforded = np.inf, 1.0
    if control.allocation_mm is not None:
        left_m3 = max(control.allocation_mm * watered_m2 / 1000 - situation.season.pumped_m3, 0.0)
        in_soil_mm = float((_RIPE_LINE * roots.available_mm - roots.depletion_mm) @ area_m2) / watered_m2
        supply_mm = 1000 * left_m3 * efficiency / watered_m2 + in_soil_mm + _rain_to_count_on_mm(situation, demand)
        afforded = affordable_share(field.crop, demand, supply_mm)

    stress_share = depletion_fraction(field.crop, demand.use_mm_day)
    doubt_mm = np.minimum(_SPREADS_OF_DOUBT * roots.spread_mm, _MOST_DOUBT * roots.available_mm)
    full_mm = doubt_mm + 0.03 * roots.available_mm
    due_mm = _allowed_share(field, demand, stress_share, afforded) * roots.available_mm
    if control.allowed_depletion_pct is None and afforded == 1:
        due_mm = np.minimum(due_mm, roots.depletion_mm + unstrained_mm)
    due_mm = due_mm - doubt_mm
    # A pump that will fall behind has to bank water in the soil first.
    banked_mm = shortfall_mm if afforded == 1 else 0.0
    due_mm = np.maximum(due_mm - banked_mm, np.minimum(due_mm, 2 * _ROOM_FOR_RAIN * roots.available_mm))
    if control.refill_to_pct is None:
        adds_mm = (_RIPE_CYCLE_SHARE if _is_ripening(field, demand) else _CYCLE_SHARE) * control.max_pass_mm
        room_mm = np.minimum(_ROOM_FOR_RAIN * roots.available_mm, 0.3 * due_mm)
        target_mm = np.maximum(due_mm - adds_mm * efficiency, room_mm)
    else:
        target_mm = np.minimum((1 - control.refill_to_pct / 100) * roots.available_mm, 0.8 * due_mm)
    return Need(
        depletion_mm=roots.depletion_mm,
        stress_line_mm=stress_share * roots.available_mm,
        due_mm=due_mm,
        target_mm=np.maximum(target_mm, full_mm),
        full_mm=full_mm,
        efficiency=efficiency,
        load=float(demand.use_mm[168] / max(can_give_mm[168], 1e-6)),
        shortfall_mm=shortfall_mm,
        afforded=afforded,
        allocation_left_m3=float(left_m3),
    )


def _allowed_share(field: Field, demand: Demand, stress_share: float, afforded: float) -> float:
    chosen_pct = field.settings.control.allowed_depletion_pct
    usual = max(stress_share, _RIPE_LINE) if _is_ripening(field, demand) else stress_share
    allowed = usual if chosen_pct is None else chosen_pct / 100
    # By FAO-56 eq. 84, a crop held at this depletion uses the share that can be afforded.
    rationed = min(1 - afforded * (1 - stress_share), _DRIEST_LINE)
    return max(allowed, rationed) if afforded < 1 else allowed


def _is_ripening(field: Field, demand: Demand) -> bool:
    """In a last stage that minds drought much less than the one before it."""
    return demand.canopy.stage == "late" and field.crop.cuts == 1 and demand.sensitivity < 0.5


def _rain_to_count_on_mm(situation: Situation, demand: Demand) -> float:
    rain_mm = situation.weather.rain_mm
    daily_mm = min(float(np.nansum(rain_mm)) / 14, demand.reference_mm_day)
    return _RAIN_COUNTED_ON * daily_mm * min(demand.days_left, 365.0)


def watched_edge(reserve_mm: Floats, area: Floats, watched_pct: float) -> float:
    """The reserve that the watched share of the area has, or exceeds."""
    order = np.argsort(reserve_mm, axis=None)
    running = np.cumsum(area.ravel()[order])
    index = np.searchsorted(running, (1 - watched_pct / 100) * running[-1], side="right")
    return float(reserve_mm.ravel()[order[min(index, len(order) - 1)]])
