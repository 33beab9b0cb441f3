"""How a pivot's panel carries out a command, as `twin.field.machine` defines it, and which commands it refuses."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from twin.control.command import Command, Sector
from twin.field.machine import Machine
from twin.times import HOUR_S

# A boom this near an edge counts as on it, since angles travel rounded.
_EDGE_DEG = 0.005
_FLOW_TOLERANCE = 0.01


@dataclass(frozen=True)
class Setting:
    """What the motors and valves do, until `seconds` have passed or the boom has gone `reach_deg`."""

    duty_pct: tuple[float, ...]
    speed_deg_s: float = 0.0  # negative in reverse
    reach_deg: float = math.inf
    seconds: float = math.inf
    dwelling: bool = False


class Drive:
    """The command in force and how far through it the boom is."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._sectors: deque[Sector] = deque()
        self._sign = 1
        self._expires_s = -math.inf
        self.stood_s = 0.0  # at the present stop of a stop-and-dwell machine
        self.parked = Setting((0.0,) * machine.field.cells.sections)

    def follow(self, command: Command) -> None:
        self._sectors = deque(command.sectors if command.action == "irrigate" else ())
        self._sign = 1 if command.direction == "forward" else -1
        self._expires_s = command.expires.timestamp()

    def park(self) -> None:
        self._sectors.clear()

    def setting(self, time_s: float, angle_deg: float) -> Setting:
        while self._sectors and self._left_deg(self._sectors[0], angle_deg) <= _EDGE_DEG:
            self._sectors.popleft()
        room_deg = self.room_deg(angle_deg, self._sign)
        if not self._sectors or time_s >= self._expires_s or room_deg <= _EDGE_DEG:
            return self.parked
        sector = self._sectors[0]
        speed_deg_s = self._sign * self._machine.speed_deg_h(sector.timer_pct) / HOUR_S
        left_deg, seconds = self._left_deg(sector, angle_deg), self._expires_s - time_s
        if self._machine.settings.machine != "dwell":
            return Setting(sector.duty_pct, speed_deg_s, min(left_deg, room_deg), seconds)
        to_stop_deg = left_deg - _arc_deg(sector) / 2
        if abs(to_stop_deg) <= _EDGE_DEG and self.stood_s < sector.dwell_s:
            return self._standing(sector, seconds)
        reach_deg = to_stop_deg if to_stop_deg > _EDGE_DEG and sector.dwell_s else left_deg
        return Setting(self.parked.duty_pct, speed_deg_s, min(reach_deg, room_deg), seconds)

    def sector_done(self, angle_deg: float) -> None:
        """Call on arrival, since a sector that spans the circle ends where it begins."""
        if self._sectors:
            exit_deg = self._sectors[0].end_deg if self._sign > 0 else self._sectors[0].start_deg
            if abs((angle_deg - exit_deg + 180) % 360 - 180) <= _EDGE_DEG:
                self._sectors.popleft()

    def room_deg(self, angle_deg: float, sign: int) -> float:
        """How far the boom can go before the stop at the end of a part circle."""
        cells = self._machine.field.cells
        if cells.is_full_circle:
            return math.inf
        along_deg = (angle_deg - cells.start_deg + _EDGE_DEG) % 360 - _EDGE_DEG
        return cells.arc_deg - along_deg if sign > 0 else along_deg

    def _left_deg(self, sector: Sector, angle_deg: float) -> float:
        """To where the boom leaves the sector; 0 or less when it is not in it."""
        gone_deg = angle_deg - sector.start_deg if self._sign > 0 else sector.end_deg - angle_deg
        return _arc_deg(sector) - ((gone_deg + _EDGE_DEG) % 360 - _EDGE_DEG)

    def _standing(self, sector: Sector, seconds: float) -> Setting:
        spraying_s = np.minimum(self._machine.spraying_s(sector.depth_mm, sector.duty_pct), sector.dwell_s)
        still_on = spraying_s > self.stood_s
        next_change_s = spraying_s[still_on].min(initial=sector.dwell_s)
        duty_pct = tuple((still_on * np.array(sector.duty_pct)).tolist())
        return Setting(duty_pct, seconds=min(seconds, next_change_s - self.stood_s), dwelling=True)


def _arc_deg(sector: Sector) -> float:
    return (sector.end_deg - sector.start_deg) % 360 or 360.0


def impossibility(machine: Machine, command: Command) -> str | None:
    """Why this machine cannot carry out a command, if it cannot."""
    for sector in command.sectors:
        if problem := _sector_problem(machine, sector):
            return f"sector at {sector.start_deg:g}°: {problem}"
    wet_timers = {sector.timer_pct for sector in command.sectors if any(sector.duty_pct)}
    if machine.settings.machine == "uniform" and len(wet_timers) > 1:
        return "this machine has one speed for a whole pass"
    return None


def _sector_problem(machine: Machine, sector: Sector) -> str | None:
    pivot = machine.settings
    if not len(sector.duty_pct) == len(sector.depth_mm) == len(pivot.sections):
        return f"the machine has {len(pivot.sections)} sections"
    if not pivot.min_timer_pct <= sector.timer_pct <= 100:
        return f"the timer runs from {pivot.min_timer_pct:g} to 100%, not {sector.timer_pct:g}%"
    boom = {duty for duty, section in zip(sector.duty_pct, pivot.sections, strict=True) if not section.end_gun}
    if not pivot.pulses and boom not in ({0}, {100}):
        return "this machine's sections are all on or all off"
    if any(duty != 0 and not pivot.min_duty_pct <= duty <= 100 for duty in boom):
        return f"a duty is 0, or from {pivot.min_duty_pct:g} to 100%"
    if pivot.sections[-1].end_gun and sector.duty_pct[-1] not in (0, 100):
        return "the end gun cannot pulse"
    flow_l_s = machine.flow_l_s(sector.duty_pct)
    least_l_s, most_l_s = pivot.pump.min_flow_l_s, machine.most_flow_l_s
    if flow_l_s and not least_l_s * (1 - _FLOW_TOLERANCE) <= flow_l_s <= most_l_s * (1 + _FLOW_TOLERANCE):
        return f"the pump gives {least_l_s:g} to {most_l_s:g} L/s, not {flow_l_s:.1f}"
    return None
