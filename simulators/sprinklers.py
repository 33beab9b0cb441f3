"""Where the boom's water lands.

Each cell's column is the ground at its centre, which the elliptical pattern sweeps over. So a pass has its real rate
and wetting time however wide the sectors are, and a boom that crosses whole sectors loses no water between centres.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.field.machine import Machine
from twin.ingest.hour import Watering
from twin.models.column import Floats
from twin.times import HOUR_S

_WIDEST_HALF_DEG = 150.0


@dataclass(frozen=True)
class Stroke:
    """A spell of spraying at one speed and one flow, within one hour."""

    start_s: int
    seconds: int
    angle_deg: float
    turn_deg: float  # negative in reverse
    flow_l_s: Floats  # [section], at the nozzles


class Sprinklers:
    def __init__(self, machine: Machine) -> None:
        cells = machine.field.cells
        self._centres_deg = (cells.edges_deg[:-1] + cells.sector_deg / 2)[:, None]
        self._half_deg = np.minimum(np.degrees(machine.wetted_diameter_m / 2 / cells.mid_radius_m), _WIDEST_HALF_DEG)
        self._cell_area_m2 = cells.area_m2[: cells.sections]
        # The rate under the middle of the pattern, in mm/h for each L/s.
        self._peak = HOUR_S * cells.sector_deg / self._cell_area_m2 * 2 / (np.pi * self._half_deg)
        self._cells = cells.count

    def watering(self, strokes: Sequence[Stroke], hour_end_s: int) -> Watering:
        """The hour's water by cell, as one even burst at the rate at which most of it fell: ∫q² dt / ∫q dt."""
        if not strokes:
            return Watering.none(self._cells)
        depth_mm, rate_moment, time_moment = np.zeros((3, len(self._centres_deg), len(self._half_deg)))
        for stroke in strokes:
            fallen_mm, rate_mm = self._moving(stroke) if stroke.turn_deg else self._standing(stroke)
            depth_mm += fallen_mm
            rate_moment += rate_mm
            time_moment += fallen_mm * (1 - (hour_end_s - stroke.start_s - stroke.seconds / 2) / HOUR_S)
        wet = (depth_mm > 1e-6) & (rate_moment > 0)
        wetting_h = np.minimum(np.divide(depth_mm**2, rate_moment, out=np.zeros_like(depth_mm), where=wet), 1.0)
        # In whole seconds, so that rounding leaves no sliver of a step before or after the burst.
        wetting_h = np.maximum(np.round(wetting_h * HOUR_S), 1) / HOUR_S * wet
        middle_h = np.divide(time_moment, depth_mm, out=np.zeros_like(depth_mm), where=wet)
        start_h = np.clip(np.round((middle_h - wetting_h / 2) * HOUR_S) / HOUR_S, 0.0, 1.0 - wetting_h)
        return Watering((depth_mm * wet).ravel(), start_h.ravel(), wetting_h.ravel())

    def _offset(self, angle_deg: float) -> Floats:
        """[sector, section]: how far the boom is past each centre, in half widths of the pattern."""
        return ((angle_deg - self._centres_deg + 180) % 360 - 180) / self._half_deg

    def _moving(self, stroke: Stroke) -> tuple[Floats, Floats]:
        """∫q dt and ∫q² dt, for the rate q = peak·√(1 − x²)."""
        middle, half_turn = self._offset(stroke.angle_deg + stroke.turn_deg / 2), abs(stroke.turn_deg) / 2
        x = np.clip([middle - half_turn / self._half_deg, middle + half_turn / self._half_deg], -1.0, 1.0)
        hours_per_x = stroke.seconds / HOUR_S * self._half_deg / (2 * half_turn)
        peak_mm_h = self._peak * stroke.flow_l_s
        area = np.diff(x * np.sqrt(1 - x * x) + np.arcsin(x), axis=0)[0] / 2
        squared_area = np.diff(x * (1 - x * x / 3), axis=0)[0]
        return peak_mm_h * hours_per_x * area, peak_mm_h**2 * hours_per_x * squared_area

    def _standing(self, stroke: Stroke) -> tuple[Floats, Floats]:
        """A standing boom shares each section's water among the centres that it reaches, or gives it to the nearest."""
        offset = np.abs(self._offset(stroke.angle_deg))
        share = np.sqrt(np.maximum(1 - offset**2, 0.0))
        share = np.where(share.any(axis=0), share, offset == offset.min(axis=0))
        rate_mm_h = HOUR_S * stroke.flow_l_s / self._cell_area_m2 * share / share.sum(axis=0)
        hours = stroke.seconds / HOUR_S
        return rate_mm_h * hours, rate_mm_h**2 * hours
