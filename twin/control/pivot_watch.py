"""Whether the machine is doing what it should, from its position and flow messages."""

import math
from collections.abc import Iterator

from twin.alarms import Alarm
from twin.control.orders import Order, Orders
from twin.control.paces import paces_of
from twin.display import DISPLAYS, duration
from twin.field.machine import Machine
from twin.ingest.messages import Flow, Position
from twin.times import HOUR_S

_MOVED_DEG = 0.5  # more than a position's noise
_PARKED_PATIENCE = 3
_TRICKLE = 0.02  # of the full flow; a meter's zero may be off by this much
_LEAST_WORKING_KPA = 35.0  # no sprinkler works below this


class PivotWatch:
    def __init__(self, machine: Machine, orders: Orders) -> None:
        self._machine, self._orders = machine, orders
        self._safety = machine.field.settings.control.safety
        self._show = DISPLAYS[machine.field.settings.units]
        self._trickle_l_s = _TRICKLE * machine.most_flow_l_s
        self._longest_dwell_s = float(paces_of(machine).dwell_s[-1])
        self.position: Position | None = None
        self.position_s = self._moved_s = self.handed_back_s = -math.inf
        self._moved_to_deg = 0.0
        self._flow: Flow | None = None
        self._flow_s, self._wet_since_s, self._flow_is_new = -math.inf, math.inf, False

    def hear_position(self, position: Position) -> None:
        if (time_s := position.time_s) < self.position_s:
            return
        if self.position is None or abs((position.angle_deg - self._moved_to_deg + 180) % 360 - 180) >= _MOVED_DEG:
            self._moved_s, self._moved_to_deg = time_s, position.angle_deg
        if self.is_local and not position.local:
            self.handed_back_s = time_s
        self.position, self.position_s = position, time_s

    def hear_flow(self, flow: Flow) -> None:
        if (time_s := flow.time_s) <= self._flow_s:
            return
        flow_l_s = flow.flow_l_s
        if flow_l_s is None and flow.total_m3 is not None and self._flow and self._flow.total_m3 is not None:
            flow_l_s = 1000 * (flow.total_m3 - self._flow.total_m3) / (time_s - self._flow_s)
        is_wet = (flow_l_s or 0.0) > self._trickle_l_s
        self._wet_since_s = min(self._wet_since_s, time_s) if is_wet else math.inf
        self._flow, self._flow_s, self._flow_is_new = flow, time_s, True

    @property
    def is_local(self) -> bool:
        return self.position is not None and self.position.local

    def is_wet(self, now_s: float) -> bool:
        return self._wet_since_s < math.inf and self._is_fresh(self._flow_s, now_s, _PARKED_PATIENCE)

    def is_silent(self, now_s: float, started_s: float) -> bool:
        """`started_s` is when a binding command last set a parked pivot going; infinite while there is none."""
        if self.position is None or not self._is_fresh(self.position_s, now_s, _PARKED_PATIENCE):
            return True
        if self.position.direction == "stopped" and self.position_s > started_s + 60 * self._safety.settle_min:
            started_s = math.inf  # it has parked at the end of its arc
        busy_s = min(started_s, self._wet_since_s if self.is_wet(now_s) else math.inf)
        return not self._is_fresh(max(self.position_s, busy_s), now_s)

    def faults(self, now_s: float) -> Iterator[tuple[Alarm, float]]:
        """Each fault with the time of the message that shows it."""
        if self._is_fresh(self.position_s, now_s) and (stall := self._stall(now_s)):
            yield stall, self.position_s
        if self._flow_is_new and self._flow:
            self._flow_is_new = False
            if self._is_fresh(self._flow_s, now_s):
                yield from ((alarm, self._flow_s) for alarm in self._mismatches(self._flow))

    def _is_fresh(self, time_s: float, now_s: float, patience: int = 1) -> bool:
        return now_s - time_s <= 60 * self._safety.stale_position_min * patience

    def _stall(self, now_s: float) -> Alarm | None:
        position, least_s = self.position, 60 * self._safety.stall_min
        if position is None or (stood_s := self.position_s - self._moved_s) < least_s:
            return None
        may_stand_s = max(self._may_stand_s(position), least_s)
        if stood_s < may_stand_s:
            return None
        has_meter = self._is_fresh(self._flow_s, now_s, _PARKED_PATIENCE)
        stood = f"The boom has stood at {position.angle_deg:.0f}° for"
        if has_meter and (wet_s := min(stood_s, self.position_s - self._wet_since_s)) >= may_stand_s:
            return Alarm("stalled", f"{stood} {duration(wet_s / HOUR_S)} with the water on. Check the towers.")
        # Dry, it does no harm but waters nothing. Without a meter, the water may be on.
        patience_s = may_stand_s + (2 * least_s if has_meter else 0.0)
        if stood_s >= patience_s and self._was_told_to_move(position, patience_s):
            return Alarm("stalled", f"{stood} at least {duration(patience_s / HOUR_S)}, though told to move.")
        return None

    def _was_told_to_move(self, position: Position, seconds: float) -> bool:
        from_s = self.position_s - seconds
        return not self._was_local(from_s) and all(
            order and order.is_binding and not order.may_be_done(position.angle_deg, _MOVED_DEG)
            for order in self._orders.in_force(from_s, self.position_s)
        )

    def _may_stand_s(self, position: Position) -> float:
        """How long a sound boom can seem still: through a stop, or while it creeps a degree."""
        order, pivot = self._orders.latest, self._machine.settings
        sectors = []
        if order and order.is_binding and not self._was_local(self.position_s):
            sectors = list(order.sectors_near(position.angle_deg, 2 * _MOVED_DEG))
        if pivot.machine == "dwell":
            dwell_s = max((sector.dwell_s for sector in sectors), default=0.0) or self._longest_dwell_s
            stops = math.ceil(_MOVED_DEG / self._machine.field.cells.sector_deg)
            return stops * dwell_s + 60 * self._safety.stall_min
        if position.direction == "stopped":
            return 0.0
        timer_pct = min((sector.timer_pct for sector in sectors), default=pivot.min_timer_pct)
        return HOUR_S * 2 * _MOVED_DEG / self._machine.speed_deg_h(timer_pct)

    def _was_local(self, time_s: float) -> bool:
        return self.is_local or time_s - self.handed_back_s <= 60 * self._safety.settle_min

    def _mismatches(self, flow: Flow) -> Iterator[Alarm]:
        settle_s, show, pump = 60 * self._safety.settle_min, self._show, self._machine.settings.pump
        expected = self._expected_l_s(self._flow_s - settle_s, self._flow_s)
        is_settled = expected[0] > 0 if expected else self._flow_s - self._wet_since_s > settle_s
        if expected and flow.flow_l_s is not None:
            slack = self._safety.flow_tolerance_pct / 100
            least_l_s, most_l_s = expected[0] * (1 - slack), expected[1] * (1 + slack)
            if not least_l_s - self._trickle_l_s <= flow.flow_l_s <= most_l_s + self._trickle_l_s:
                too_much = flow.flow_l_s > most_l_s
                advice = "Look for a leak or a valve stuck open" if too_much else "Check the pump and the valves"
                flows = f"{show.flow_l_s(flow.flow_l_s)}, but {show.flow_l_s(expected[too_much])} was commanded"
                yield Alarm("flow_mismatch", f"The flow was {flows}. {advice}.")
        if flow.pressure_kpa is not None:
            least_kpa = _LEAST_WORKING_KPA if pump.min_pressure_kpa is None else pump.min_pressure_kpa
            reading = f"The pressure was {show.pressure_kpa(flow.pressure_kpa)}"
            if is_settled and flow.pressure_kpa < least_kpa:
                yield Alarm("pressure", f"{reading}, below {show.pressure_kpa(least_kpa)}. Look for a leak.")
            if pump.max_pressure_kpa is not None and flow.pressure_kpa > pump.max_pressure_kpa:
                most = show.pressure_kpa(pump.max_pressure_kpa)
                yield Alarm("pressure", f"{reading}, above {most}. Look for a closed valve or blocked nozzles.")

    def _expected_l_s(self, from_s: float, to_s: float) -> tuple[float, float] | None:
        """The least and the most that may have been commanded in a span. None if the twin was not in charge."""
        orders = self._orders.in_force(from_s, to_s)
        in_charge = any(orders) and all(order.is_binding for order in orders if order)
        if not in_charge or self.position is None or self._was_local(to_s):
            return None
        apart_h = max(abs(self.position_s - from_s), abs(self.position_s - to_s)) / HOUR_S
        flows = [flow for order in orders for flow in self._flows_l_s(order, self.position, apart_h)]
        return min(flows), max(flows)

    def _flows_l_s(self, order: Order | None, position: Position, apart_h: float) -> Iterator[float]:
        if order is None or not order.command.sectors:
            yield 0.0
            return
        machine, dwells = self._machine, self._machine.settings.machine == "dwell"
        standing = dwells and position.direction == "stopped"
        reach_deg = self._reach_deg(order, position.angle_deg, apart_h)
        if order.may_be_done(position.angle_deg, reach_deg) and not standing:
            yield 0.0
        for sector in order.sectors_near(position.angle_deg, reach_deg):
            yield machine.flow_l_s(sector.duty_pct)
        if dwells:
            # Sections shut off one by one, and all are shut between stops.
            mid_stop = standing and self._within_stop(order, position, apart_h)
            yield max(machine.settings.pump.min_flow_l_s, 1e-3) if mid_stop else 0.0

    def _within_stop(self, order: Order, position: Position, apart_h: float) -> bool:
        """Whether the stop surely spans the time in question, though it began up to one report before it was seen."""
        dwell_s = min((sector.dwell_s for sector in order.sectors_near(position.angle_deg, 0.0)), default=0.0)
        stood_s, apart_s = self.position_s - self._moved_s, HOUR_S * apart_h
        return apart_s <= stood_s < dwell_s - apart_s - 60 * self._safety.stale_position_min

    def _reach_deg(self, order: Order, angle_deg: float, apart_h: float) -> float:
        """How far the boom may be from a reported angle, some time before or after."""
        reach_deg = self._machine.top_speed_deg_h * apart_h
        timer_pct = max((sector.timer_pct for sector in order.sectors_near(angle_deg, reach_deg)), default=100.0)
        return reach_deg * timer_pct / 100 + _MOVED_DEG
