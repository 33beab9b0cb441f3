"""The pivot's physics, and what a command's `Sector` asks of each machine.

A sector is the arc that runs clockwise from `start_deg` to `end_deg`, whichever way the boom goes. Sectors are
listed in the order that the boom reaches them, so in `reverse` it enters each at `end_deg` and leaves at
`start_deg`. The first holds the boom and may begin behind it. Where no sector covers the boom, or once it has
left the last, it parks with the water off; so it does at the end of a part circle, until a command turns it round.

`duty_pct` is the share of each 60 s cycle that a section's valves are open; all zeros is a dry run. `depth_mm` is
what leaves the nozzles, before spray loss. `rate_mm_h` is the peak of the elliptical pattern at that duty, in the
middle of the section. An end gun cannot pulse: its duty is 0 or 100 on every machine.

uniform  One `timer_pct` for the whole pass. The sections are all at 100, or all at 0.
speed    The same, with a `timer_pct` for each sector.
zone     A `timer_pct` for each sector and a duty for each section: 0, or from `min_duty_pct` to 100.
         On these three the boom keeps moving. `dwell_s` only restates the timer, as the time to cross the whole arc.
dwell    Each sector is one stop, never merged with the next. The boom drives dry to its middle at `timer_pct` and
         stands there for `dwell_s`. Each section sprays at its duty until it has given its cell `depth_mm`
         (`Machine.spraying_s`) and then shuts off. The boom then drives on, dry. A newer command that lists the stop
         being watered carries it on from the time already stood. A sector with no `dwell_s` is driven through.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import shapely
from numpy.typing import ArrayLike

from twin.field.field import Field
from twin.field.settings.pivot import NoSpraySettings, PivotSettings
from twin.field.zones import to_east_north_m
from twin.models import spray
from twin.models.column import Bools, Floats
from twin.times import HOUR_S

_EDGE_DEG = 1e-6
_EDGE_M = 0.01


class SprayWeather(Protocol):
    @property
    def wind_m_s(self) -> ArrayLike: ...
    @property
    def air_temp_c(self) -> ArrayLike: ...
    @property
    def humidity_pct(self) -> ArrayLike: ...


def spray_loss_share(field: Field, weather: SprayWeather) -> float:
    """The share of the pumped water that misses the soil, in an `HourWeather`; the mean over a `WeatherHistory`."""
    pivot = field.settings.pivot
    if pivot.spray_loss_pct is not None:
        return pivot.spray_loss_pct / 100
    shares = spray.spray_loss_share(
        weather.wind_m_s, weather.air_temp_c, weather.humidity_pct, pivot.nozzle_pressure_kpa, pivot.nozzle_mm
    )
    return float(shares.mean() if shares.size else spray.spray_loss_share(np.nan, np.nan, np.nan))


def depth_variation(field: Field, wind_m_s: float = np.nan) -> float:
    """The standard deviation of the depth within a pass, over its mean."""
    return float(spray.depth_variation(spray.uniformity(wind_m_s, *field.settings.pivot.uniformity)))


@dataclass(frozen=True)
class Machine:
    """Arrays are [section] unless they say otherwise. Timers may be [..., 1] and duties [..., section]."""

    field: Field

    @property
    def settings(self) -> PivotSettings:
        return self.field.settings.pivot

    @cached_property
    def section_flow_l_s(self) -> Floats:
        return np.array([section.flow_l_s for section in self.settings.sections])

    @cached_property
    def wetted_diameter_m(self) -> Floats:
        return np.array([section.wetted_diameter_m for section in self.settings.sections])

    @cached_property
    def is_end_gun(self) -> Bools:
        return np.array([section.end_gun for section in self.settings.sections])

    @cached_property
    def most_flow_l_s(self) -> float:
        return min(self.settings.pump.max_flow_l_s or np.inf, float(self.section_flow_l_s.sum()))

    @cached_property
    def top_speed_deg_h(self) -> float:
        return float(np.degrees(60 * self.settings.top_speed_m_min / self.settings.tower_radius_m))

    @cached_property
    def mean_rate_mm_h(self) -> Floats:
        """Over the wetted strip, with the valves always open. Speed plays no part."""
        return HOUR_S * self.section_flow_l_s / (np.diff(self.field.cells.radii_m) * self.wetted_diameter_m)

    @cached_property
    def peak_rate_mm_h(self) -> Floats:
        """8·C·r/D, with C the flow per area of the section's ring."""
        return spray.PEAK_OVER_MEAN * self.mean_rate_mm_h

    @cached_property
    def cell_rate_mm_h(self) -> Floats:
        """The depth that a cell gains for each hour that the boom is in its sector with the valves open."""
        return HOUR_S * self.section_flow_l_s / self.field.cells.area_m2[: self.field.cells.sections]

    def speed_deg_h(self, timer_pct: float) -> float:
        return self.top_speed_deg_h * timer_pct / 100

    def lap_h(self, timer_pct: float = 100.0) -> float:
        return self.field.cells.arc_deg / self.speed_deg_h(timer_pct)

    def flow_l_s(self, duty_pct: ArrayLike) -> float:
        return float(np.asarray(duty_pct) @ self.section_flow_l_s) / 100

    def depth_mm(self, timer_pct: ArrayLike, duty_pct: ArrayLike = 100.0) -> Floats:
        """What a moving pass sprays."""
        sector_h = self.field.cells.sector_deg / self.top_speed_deg_h
        return self.cell_rate_mm_h * sector_h * np.asarray(duty_pct) / np.asarray(timer_pct)

    def wetting_h(self, timer_pct: ArrayLike) -> Floats:
        """How long a moving pass keeps a point under the spray."""
        return self.depth_mm(timer_pct) / self.mean_rate_mm_h

    def spraying_s(self, depth_mm: ArrayLike, duty_pct: ArrayLike) -> Floats:
        """How long each section of a standing boom sprays before it shuts off."""
        rate_mm_h = self.cell_rate_mm_h * np.asarray(duty_pct) / 100
        return HOUR_S * np.divide(depth_mm, rate_mm_h, out=np.zeros_like(rate_mm_h), where=rate_mm_h > 0)

    @cached_property
    def sprayable(self) -> Bools:
        """[sector, section]: false where a cell touches a no-spray area, or the machine cannot water it alone."""
        cells, pivot = self.field.cells, self.settings
        allowed = np.ones((cells.sectors, cells.sections), dtype=bool)
        for area in pivot.no_spray:
            allowed &= ~self._touched_by(area)
        if not pivot.pulses:
            allowed &= allowed[:, ~self.is_end_gun].all(axis=1, keepdims=True)
        if pivot.end_gun_arcs_deg:
            covered_deg = sum(self._overlap_deg(*arc) for arc in pivot.end_gun_arcs_deg)
            allowed[:, -1] &= covered_deg > cells.sector_deg - _EDGE_DEG
        return allowed

    def _touched_by(self, area: NoSpraySettings) -> Bools:
        cells = self.field.cells
        if rings_m := [*area.polygons_m, *(to_east_north_m(self.field.settings.place, r) for r in area.polygons)]:
            shape = shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings_m])
            return shapely.intersects(cells.outlines().reshape(cells.sectors, -1), shape)
        inner_m, outer_m = area.inner_radius_m + _EDGE_M, (area.outer_radius_m or np.inf) - _EDGE_M
        in_ring = (cells.radii_m[1:] > inner_m) & (cells.radii_m[:-1] < outer_m)
        return (self._overlap_deg(area.start_deg, area.end_deg) > _EDGE_DEG)[:, None] & in_ring

    def _overlap_deg(self, start_deg: float, end_deg: float) -> Floats:
        """[sector]: how much of each lies in a clockwise arc."""
        cells = self.field.cells
        arc_deg = (end_deg - start_deg) % 360 or 360.0
        begins_deg = (cells.edges_deg[:-1, None] - start_deg) % 360 - (0, 360)
        return (np.clip(begins_deg + cells.sector_deg, 0, arc_deg) - np.clip(begins_deg, 0, arc_deg)).sum(axis=1)
