"""The infiltration limit of each cell, as it is now."""

from dataclasses import dataclass

import numpy as np

from twin.control.profiles import Profiles
from twin.field.field import Field
from twin.models.column import Floats, Hydraulics, Ints
from twin.models.hydraulics import capillary_drive_mm
from twin.models.ponding import Pulse, deepest_pass_mm

_CRUST_CM = 5.0
_FRONT_CM = 15.0  # about how far a pass wets
_DEEPEST_BARRIER_CM = 40.0
_KS_SPREADS = 1.0  # the Ks that five members in six exceed
# Green–Ampt takes in about 15% more than Richards's equation does, and intake goes as the root of this.
_SORPTION_MARGIN = 0.65
_SATURATIONS = np.array([0.3, 0.6, 0.8, 0.9, 0.96, 0.99, 1.0])


@dataclass(frozen=True)
class Intake:
    """The barriers to water, [barrier], in order of cell.

    Each soil under a cell is one at its surface, and another at a much tighter layer beneath, if it has one.
    """

    cell: Ints
    ks_mm_h: Floats
    sorption_mm: Floats
    storage_mm: Floats  # on the surface and in the soil above

    def deepest_mm(self, wetting_h: Floats, pulse: Pulse) -> Floats:
        """[pace, sector, section], for wetting times [pace, section]."""
        paces, sections = wetting_h.shape
        times_h = wetting_h[:, self.cell % sections]
        depth_mm = deepest_pass_mm(times_h, self.ks_mm_h, self.sorption_mm, self.storage_mm, pulse)
        firsts = np.flatnonzero(np.diff(self.cell, prepend=-1))
        return np.minimum.reduceat(depth_mm, firsts, axis=1).reshape(paces, -1, sections)


def present_intake(field: Field, profiles: Profiles) -> Intake:
    grid, zones, soils = field.ground.grid, field.zones, profiles.soils
    nodes = int(np.searchsorted(grid.centres_cm, _DEEPEST_BARRIER_CM + _FRONT_CM))
    top = np.s_[: len(zones.names), :nodes]
    soil = _cautious(soils.hydraulics, top)
    drained = np.maximum(soil.theta_s - soils.field_capacity[top].mean(axis=2), 1e-3)
    driest = soil.theta_s - soils.wilting_point[top].mean(axis=2)

    # Another soil under the same cell is taken to be as wet, relative to its own field capacity.
    dryness = np.maximum(soil.theta_s[zones.of_cell] - profiles.theta[:, :nodes], 0.0) / drained[zones.of_cell]

    barriers = []
    for zone in np.flatnonzero(zones.touching.any(axis=0)).tolist():
        cell = np.flatnonzero(zones.touching[:, zone])
        air = np.minimum(dryness[cell] * drained[zone], driest[zone])
        storage_mm = np.maximum(field.ground.soils[zone].max_ponded_mm - profiles.ponded_mm[cell], 0.0)
        for node, depth_cm in _barrier_nodes(field, soil.ks_mm_h[zone]):
            above_mm, crust_mm, front_mm = (
                grid.thickness_above_mm(depth_cm + more_cm)[:nodes] for more_cm in (0.0, _CRUST_CM, _FRONT_CM)
            )
            air_below = np.minimum(_mean(air, crust_mm - above_mm), _mean(air, front_mm - above_mm))
            sorption_mm = _SORPTION_MARGIN * air_below * _drive_mm(soil, zone, node, air_below)
            ks_mm_h = np.full(len(cell), soil.ks_mm_h[zone, node])
            barriers.append((cell, ks_mm_h, sorption_mm, storage_mm + _SORPTION_MARGIN * air @ above_mm))
    columns = [np.concatenate(parts) for parts in zip(*barriers, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Intake(*(column[order] for column in columns))


def _cautious(members: Hydraulics, part: tuple[slice, slice]) -> Hydraulics:
    """The ensemble's middle soil, [soil, node], with a low Ks."""
    log_ks = np.log(members.ks_mm_h[part])
    return Hydraulics(
        theta_r=members.theta_r[part].mean(axis=2),
        theta_s=members.theta_s[part].mean(axis=2),
        alpha_per_cm=members.alpha_per_cm[part].mean(axis=2),
        n=members.n[part].mean(axis=2),
        ks_mm_h=np.exp(log_ks.mean(axis=2) - _KS_SPREADS * log_ks.std(axis=2)),
        curve=members.curve,
    )


def _barrier_nodes(field: Field, ks_mm_h: Floats) -> list[tuple[int, float]]:
    """Each barrier's tightest node, and the depth at which it begins."""
    grid = field.ground.grid
    crust, deepest = np.searchsorted(grid.faces_cm, (_CRUST_CM, _DEEPEST_BARRIER_CM))
    barriers = [(int(ks_mm_h[:crust].argmin()), 0.0)]
    for node in range(crust, min(deepest, len(ks_mm_h))):
        if ks_mm_h[node] < 0.5 * ks_mm_h[barriers[-1][0]]:
            barriers.append((node, float(grid.faces_cm[node])))
    return barriers


def _drive_mm(soils: Hydraulics, zone: int, node: int, air: Floats) -> Floats:
    at = (zone, node)
    soil = Hydraulics(
        soils.theta_r[at], soils.theta_s[at], soils.alpha_per_cm[at], soils.n[at], soils.ks_mm_h[at], soils.curve
    )
    theta = soil.theta_r + (soil.theta_s - soil.theta_r) * _SATURATIONS
    return np.interp(soil.theta_s - air, theta, capillary_drive_mm(soil, theta))


def _mean(values: Floats, weights: Floats) -> Floats:
    return values @ weights / weights.sum()
