"""How dry each cell is, how dry it may get, and what a pass should bring it back to."""

from dataclasses import dataclass

import numpy as np

from twin.assimilate import available_mm, depletion_mm
from twin.control.demand import Demand
from twin.control.profiles import Profiles, surplus_beneath_mm
from twin.control.situation import Situation
from twin.control.strain import use_before_strain_mm
from twin.control.supply import Supply, assess_supply
from twin.field.field import Field
from twin.field.machine import Machine
from twin.field.season import depletion_fraction
from twin.models.column import Floats

# A seedling's root zone is all surface crust. What counts is the soil that its roots are about to reach.
_ROOTS_AHEAD_DAYS = 7.0
_STRAIN_AHEAD_DAYS = 3.0
_LEAST_ROOT_ZONE_CM = 30.0

# Shares of the available water.
_NEARLY_FULL = 0.03
_ROOM_FOR_RAIN = 0.07
_WETTEST_LINE = 0.14
_RIPE_LINE = 0.75
_DRIEST_LINE = 0.9
_MOST_DOUBT = 0.1
_TOLERANT_STAGE = 0.15
_BUSY_PUMP = 0.4

_BUSY_LOADS = (0.25, 0.85)
_SPREADS_OF_DOUBT = 0.7
# Of the deepest pass. What a ripening crop leaves in the soil is wasted, so it gets less at a time.
_CYCLE_SHARE, _RIPE_CYCLE_SHARE = 0.6, 0.35


@dataclass(frozen=True)
class RootZone:
    """The ensemble's mean and spread, [cell]."""

    depth_cm: float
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
    supply: Supply


def root_zone(field: Field, situation: Situation, depth_cm: float) -> RootZone:
    cells = field.cells.count
    members_mm = depletion_mm(field.ground, situation.ensemble, depth_cm)[:cells]
    available = available_mm(field.ground, situation.ensemble, depth_cm)[:cells].mean(axis=1)
    return RootZone(depth_cm, members_mm.mean(axis=1), members_mm.std(axis=1), available, members_mm)


def planning_depth_cm(field: Field, demand: Demand, days_ahead: float = _ROOTS_AHEAD_DAYS) -> float:
    return max(float(demand.root_depth_cm(days_ahead)), min(_LEAST_ROOT_ZONE_CM, field.crop.root_depth_cm))


def assess_need(
    machine: Machine, situation: Situation, demand: Demand, roots: RootZone, profiles: Profiles, pumping_h: Floats
) -> Need:
    """`pumping_h` is the running total of hours when pumping is allowed, by lead."""
    field, control = machine.field, machine.field.settings.control
    supply = assess_supply(machine, situation, demand, _RIPE_LINE * roots.available_mm - roots.depletion_mm, pumping_h)
    stress_share = depletion_fraction(field.crop, demand.use_mm_day)
    line_mm = _allowed_share(field, demand, stress_share, supply.afforded) * roots.available_mm

    # A pump that will fall behind has to bank water in the soil first.
    due_mm = line_mm - (supply.shortfall_mm if supply.afforded == 1 else 0.0)
    if control.allowed_depletion_pct is None and supply.afforded == 1:
        depth_cm = planning_depth_cm(field, demand, _STRAIN_AHEAD_DAYS)
        unstrained_mm = use_before_strain_mm(field, profiles, depth_cm, _strain_limit(field, demand, supply))
        due_mm = np.minimum(due_mm, roots.depletion_mm + unstrained_mm)
    doubt_mm = np.minimum(_SPREADS_OF_DOUBT * demand.sensitivity * roots.spread_mm, _MOST_DOUBT * roots.available_mm)
    # The dry top of a soil has room for water however wet it is beneath.
    beneath_mm = surplus_beneath_mm(field, profiles, roots.depth_cm)
    due_mm = np.maximum(due_mm - doubt_mm, np.minimum(line_mm, _WETTEST_LINE * roots.available_mm - beneath_mm))

    if control.refill_to_pct is None:
        adds_mm = (_RIPE_CYCLE_SHARE if _is_ripening(field, demand) else _CYCLE_SHARE) * control.max_pass_mm
        room_mm = np.minimum(_ROOM_FOR_RAIN * roots.available_mm, 0.5 * line_mm) - beneath_mm
        target_mm = np.maximum(due_mm - adds_mm * supply.efficiency, room_mm)
    else:
        target_mm = np.minimum((1 - control.refill_to_pct / 100) * roots.available_mm, due_mm - 0.2 * line_mm)
    full_mm = _NEARLY_FULL * roots.available_mm - beneath_mm
    stress_line_mm = stress_share * roots.available_mm
    return Need(roots.depletion_mm, stress_line_mm, due_mm, np.maximum(target_mm, full_mm), full_mm, supply)


def _strain_limit(field: Field, demand: Demand, supply: Supply) -> float:
    """Looser in a stage that minds less. Tighter ahead of dry weeks, when a busy pump could not catch up."""
    limit = field.crop.depletion_fraction + _TOLERANT_STAGE * (1 - demand.sensitivity)
    if not _is_ripening(field, demand):
        limit -= float(np.interp(supply.load_after_rain, _BUSY_LOADS, (0.0, _BUSY_PUMP)))
    return min(max(limit, _WETTEST_LINE), _DRIEST_LINE)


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


def watched_edge(reserve_mm: Floats, area: Floats, watched_pct: float) -> float:
    """The reserve that the watched share of the area has, or exceeds."""
    order = np.argsort(reserve_mm, axis=None)
    running = np.cumsum(area.ravel()[order])
    index = np.searchsorted(running, (1 - watched_pct / 100) * running[-1], side="right")
    return float(reserve_mm.ravel()[order[min(index, len(order) - 1)]])
