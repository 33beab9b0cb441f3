"""The pivot's position and flow, turned into each cell's depth and wetting time.

Between two messages the boom turns steadily, and a flow holds until the next. Water is booked once both streams have
spoken past it, so an hour depends on no later message, and water that a silence hid is booked when the silence ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.field.field import Field
from twin.ingest.footprint import sector_shares
from twin.ingest.hour import Boom, Watering
from twin.ingest.messages import Flow, Position
from twin.models.column import Floats
from twin.times import HOUR_S

# A rate is believed for this long. Beyond that it holds only while the boom is seen to move.
_RATE_HOLDS_S = 2 * HOUR_S
# A totaliser counts in coarse steps, so it overrules a rate only across a gap as long as this.
_TOTALISER_GAP_S = 20 * 60
# After this long one stream stops waiting for the other.
_LONGEST_WAIT_S = 72 * HOUR_S
_JITTER_DEG = 5.0
_MOVING_DEG_H = 0.2


@dataclass(frozen=True)
class AcceptedDuties:
    """What a pivot that does not report its duties last agreed to do."""

    accepted_s: float
    expires_s: float
    arcs: tuple[tuple[float, float, tuple[float, ...]], ...]  # start_deg, end_deg, duty_pct


Obeyed = Sequence[AcceptedDuties]  # in time order


@dataclass(frozen=True)
class Track:
    """The messages that the water not yet booked depends on."""

    booked_s: float = -math.inf
    positions: tuple[Position, ...] = ()
    flows: tuple[Flow, ...] = ()


def follow(
    field: Field, track: Track, end_s: int, positions: Sequence[Position], flows: Sequence[Flow], obeyed: Obeyed = ()
) -> tuple[Watering, Boom, Track]:
    """Adds an hour's messages, in time order, and books the water that is now known."""
    track = Track(track.booked_s, (*track.positions, *positions), (*track.flows, *flows))
    watering, volume_m3, booked_s = Watering.none(field.ground.columns), 0.0, float(end_s - _LONGEST_WAIT_S)
    if track.positions and track.flows:
        booked_s = max(_known_until_s(track), booked_s)
        start_s = max(track.booked_s, track.flows[0].time_s)
        if booked_s > start_s:
            watering, volume_m3 = _lay_down(field, track, start_s, booked_s, end_s, obeyed)
    booked_s = max(booked_s, track.booked_s)
    rest = Track(booked_s, _since(track.positions, booked_s), _since(track.flows, booked_s))
    return watering, _boom(track, end_s, volume_m3), rest


def _known_until_s(track: Track) -> float:
    flow = track.flows[-1]
    holds_s = _RATE_HOLDS_S if flow.total_m3 is None else 0.0
    return min(track.positions[-1].time_s, flow.time_s + holds_s)


def _since(messages: tuple, time_s: float) -> tuple:
    """The last message up to a time, and all after it."""
    earlier = sum(message.time_s <= time_s for message in messages)
    return messages[max(earlier - 1, 0) :]


def _boom(track: Track, end_s: int, volume_m3: float) -> Boom:
    position = track.positions[-1] if track.positions else None
    flow = track.flows[-1] if track.flows and end_s - track.flows[-1].time_s <= _RATE_HOLDS_S else None
    return Boom(
        angle_deg=position.angle_deg if position else math.nan,
        direction=(position and position.direction) or "",
        flow_l_s=math.nan if flow is None else volume_m3 / 3.6 if flow.flow_l_s is None else flow.flow_l_s,
        pressure_kpa=math.nan if flow is None or flow.pressure_kpa is None else flow.pressure_kpa,
        volume_m3=volume_m3,
    )


def _lay_down(
    field: Field, track: Track, start_s: float, until_s: float, end_s: int, obeyed: Obeyed
) -> tuple[Watering, float]:
    position_s = np.array([position.time_s for position in track.positions])
    flow_s = np.array([flow.time_s for flow in track.flows])
    angles_deg = _unwrapped_deg(field, track.positions)
    cuts_s = np.concatenate([[start_s, until_s], position_s, flow_s, flow_s + _RATE_HOLDS_S])
    if obeyed:
        cuts_s = np.concatenate([cuts_s, _sector_crossings_s(field, position_s, angles_deg)])
    cuts_s = np.unique(np.clip(cuts_s, start_s, until_s))
    cut_deg = np.interp(cuts_s, position_s, angles_deg)

    middle_s, duration_s = 0.5 * (cuts_s[1:] + cuts_s[:-1]), np.diff(cuts_s)
    report = np.searchsorted(flow_s, middle_s) - 1
    moving = np.abs(np.diff(cut_deg)) > _MOVING_DEG_H * duration_s / HOUR_S
    flow_l_s = np.array([_flow_l_s(field, track.flows, *sweep) for sweep in zip(report, middle_s, moving, strict=True)])
    wet = np.flatnonzero(flow_l_s > 0)
    if not len(wet):
        return Watering.none(field.ground.columns), 0.0
    from_deg, to_deg = cut_deg[wet], cut_deg[wet + 1]
    split = np.array(
        [
            _split(field, track.flows[report[sweep]], middle_s[sweep], angle_deg % 360, obeyed)
            for sweep, angle_deg in zip(wet, 0.5 * (from_deg + to_deg), strict=True)
        ]
    )
    middle_h = (middle_s[wet] - end_s) / HOUR_S + 1
    watering = _on_cells(field, from_deg, to_deg, flow_l_s[wet, None] * split, duration_s[wet], middle_h)
    return watering, float(flow_l_s @ duration_s) / 1000


def _on_cells(
    field: Field, from_deg: Floats, to_deg: Floats, section_l_s: Floats, duration_s: Floats, middle_h: Floats
) -> Watering:
    cells, sections = field.cells, field.settings.pivot.sections
    diameter_m = np.array([section.wetted_diameter_m for section in sections])
    sprayed_m2 = np.diff(cells.radii_m) * diameter_m
    depth_mm, wetting_h, moment_mm_h = (np.zeros(field.ground.columns) for _ in range(3))
    for some in np.array_split(np.arange(len(from_deg)), math.ceil(len(from_deg) / 256)):
        shares = sector_shares(cells, diameter_m, from_deg[some], to_deg[some])
        seconds_per_m2 = (shares * duration_s[some, None, None]).reshape(len(some), -1) / cells.area_m2
        flow_l_s = section_l_s[some][:, cells.section]
        laid_mm = seconds_per_m2 * flow_l_s
        depth_mm[: cells.count] += laid_mm.sum(axis=0)
        # Depth over the pattern's mean rate, which is the flow over the area that it sprays.
        wetting_h[: cells.count] += (seconds_per_m2 * (flow_l_s > 0)).sum(axis=0) * sprayed_m2[cells.section] / HOUR_S
        moment_mm_h[: cells.count] += middle_h[some] @ laid_mm
    wetting_h = np.minimum(wetting_h, 1.0)
    centre_h = np.divide(moment_mm_h, depth_mm, out=np.zeros_like(depth_mm), where=depth_mm > 0)
    return Watering(depth_mm, np.clip(centre_h - wetting_h / 2, 0.0, 1.0 - wetting_h), wetting_h)


def _unwrapped_deg(field: Field, positions: Sequence[Position]) -> Floats:
    """The short way round, unless the direction says otherwise and the boom had time for the long way."""
    cells = field.cells
    angles_deg = np.array([position.angle_deg for position in positions])
    if not cells.is_full_circle:
        far_side_deg = cells.start_deg + cells.arc_deg / 2 - 180
        return (angles_deg - far_side_deg) % 360 + far_side_deg
    top_deg_s = math.degrees(field.settings.pivot.top_speed_m_min / 60 / cells.radii_m[-1])
    turns_deg = (np.diff(angles_deg) + 180) % 360 - 180
    for index, turn_deg in enumerate(turns_deg):
        before, after = positions[index], positions[index + 1]
        heading = {"forward": 1, "reverse": -1}.get(before.direction or "", 0)
        kept_on = after.direction in (before.direction, "stopped")
        had_time = 360 - abs(turn_deg) <= 1.2 * top_deg_s * (after.time_s - before.time_s)
        if heading * turn_deg < -_JITTER_DEG and kept_on and had_time:
            turns_deg[index] += 360 * heading
    return angles_deg[0] + np.concatenate([[0.0], np.cumsum(turns_deg)])


def _sector_crossings_s(field: Field, position_s: Floats, angles_deg: Floats) -> Floats:
    sectors = (angles_deg - field.cells.start_deg) / field.cells.sector_deg
    crossings_s: list[float] = []
    for index in np.flatnonzero(np.diff(np.floor(sectors))):
        here, there = sectors[index : index + 2]
        edges = np.arange(math.ceil(min(here, there)), max(here, there))
        crossings_s.extend(position_s[index] + (edges - here) / (there - here) * np.diff(position_s[index : index + 2]))
    return np.array(crossings_s)


def _flow_l_s(field: Field, flows: Sequence[Flow], index: int, time_s: float, moving: bool) -> float:
    flow, following = flows[index], flows[index + 1] if index + 1 < len(flows) else None
    if following and flow.total_m3 is not None and following.total_m3 is not None:
        gap_s = following.time_s - flow.time_s
        metered_l_s = 1000 * (following.total_m3 - flow.total_m3) / gap_s
        nominal_l_s = sum(section.flow_l_s for section in field.settings.pivot.sections)
        # A totaliser that fell, or leapt by more than an hour of triple flow, was reset or replaced.
        sound = 0 <= metered_l_s * gap_s <= 3 * nominal_l_s * (gap_s + HOUR_S)
        if sound and (flow.flow_l_s is None or gap_s > _TOTALISER_GAP_S):
            return metered_l_s
    believed = time_s - flow.time_s <= _RATE_HOLDS_S or (moving and following is not None)
    return (flow.flow_l_s or 0.0) if believed else 0.0


def _split(field: Field, flow: Flow, time_s: float, angle_deg: float, obeyed: Obeyed) -> Floats:
    """Each section's share of the measured flow: by the reported duty, else the accepted command's, else all on."""
    nominal_l_s = np.array([section.flow_l_s for section in field.settings.pivot.sections])
    duty_pct = flow.duty_pct or _commanded_duty_pct(time_s, angle_deg, obeyed)
    if duty_pct and len(duty_pct) == len(nominal_l_s) and any(duty_pct):
        nominal_l_s = nominal_l_s * duty_pct
    return nominal_l_s / nominal_l_s.sum()


def _commanded_duty_pct(time_s: float, angle_deg: float, obeyed: Obeyed) -> tuple[float, ...] | None:
    duties = next((duties for duties in reversed(obeyed) if duties.accepted_s <= time_s), None)
    if duties is None or time_s > duties.expires_s:
        return None
    for start_deg, end_deg, duty_pct in duties.arcs:
        if (angle_deg - start_deg) % 360 < ((end_deg - start_deg) % 360 or 360):
            return duty_pct
    return None
