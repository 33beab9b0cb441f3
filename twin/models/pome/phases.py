"""One irrigation of one uniform soil, and the dry days after it, as Mishra (2015) follows them in section 6."""

import math

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError
from twin.models._checks import require_within
from twin.models.column import Floats, Grid
from twin.models.pome.curves import profile
from twin.models.soils import Soil

_SURFACE_LAYER_MM = 150.0
_ROOT_ZONE_CM = 60.0  # transpiration is taken evenly from it


def wetting_front(grid: Grid, soil: Soil, theta: ArrayLike, applied_mm: float) -> tuple[Floats, float]:
    """The water content of each node after `applied_mm` has soaked in, and the front's depth in cm (section 4.3).

    The share of the empty pores that is filled falls from 1 at the surface to 0 at the front, along the straight line
    that has the most entropy, and mass balance places the front. Once it is at the bottom, the curve bows instead.
    """
    before = _profile_of(grid, soil, theta)
    empty_mm = (soil.theta_s - before) * grid.thickness_mm
    require_within("applied_mm", applied_mm, 0.0, float(empty_mm.sum()))

    def filled(reach: float) -> Floats:
        """From 0 to 1 `reach` is the front's relative depth; from 1 to 2 it raises the mean from a half to 1."""
        front_cm = min(reach, 1.0) * grid.faces_cm[-1]
        x = np.minimum(grid.faces_cm / front_cm, 1.0)
        above_front = grid.thickness_above_mm(front_cm) / grid.thickness_mm
        return above_front * profile(0.5 * (x[1:] + x[:-1]), 1.0, 0.0, max(0.5 * reach, 0.5))

    low, high = 0.0, 2.0
    for _ in range(50):
        reach = 0.5 * (low + high)
        low, high = (low, reach) if filled(reach) @ empty_mm >= applied_mm else (reach, high)
    return before + filled(reach) * (soil.theta_s - before), min(reach, 1.0) * float(grid.faces_cm[-1])


def inflection_depth_cm(grid: Grid, soil: Soil, theta: ArrayLike, et_mm: float = 0.0) -> float:
    """How deep the water above field capacity brings the soil to field capacity as it drains (section 6.2).

    `et_mm` is what the crop takes meanwhile. 0 means that nothing is left over, so the profile gets no inflection.
    """
    require_within("et_mm", et_mm, 0.0, 1000.0)
    excess_mm = (_profile_of(grid, soil, theta) - soil.field_capacity) * grid.thickness_mm - et_mm * _root_share(grid)
    passing_mm = np.cumsum(np.append(0.0, excess_mm))
    spent = np.flatnonzero(passing_mm[1:] <= 0.0)
    if not len(spent):
        return float(grid.faces_cm[-1])
    node = spent[0]
    share = passing_mm[node] / -excess_mm[node] if node else 0.0
    return float(grid.faces_cm[node] + share * grid.thickness_mm[node] / 10.0)


def drying_phase(
    grid: Grid,
    soil: Soil,
    theta: ArrayLike,
    inflection_cm: float,
    evaporation_mm: ArrayLike,
    transpiration_mm: ArrayLike,
) -> Floats:
    """Water contents [day, node] at the end of each dry day, from each day's actual ET (section 6.2).

    The surface drains by eq. A8 and dries. The inflection point stays at the nearest face, starts at field capacity
    and loses its share of the transpiration. Mass balance gives the means above and below it; the bottom stays as it
    was unless they need it to move. With the inflection at 0 or at the bottom there is one curve.
    """
    require_within("inflection_cm", inflection_cm, 0.0, float(grid.faces_cm[-1]))
    require_within("evaporation_mm", evaporation_mm, 0.0, 100.0)
    require_within("transpiration_mm", transpiration_mm, 0.0, 100.0)
    start = _profile_of(grid, soil, theta)
    split = int(np.argmin(np.abs(grid.faces_cm - inflection_cm)))
    parts = [part for part in (slice(0, split), slice(split, grid.nodes)) if part.start < part.stop]
    anchors = np.array([start[0], *[soil.field_capacity] * (len(parts) - 1), start[-1]])
    water_mm = np.array([start[part] @ grid.thickness_mm[part] for part in parts])
    thickness_mm = np.array([grid.thickness_mm[part].sum() for part in parts])
    roots = _root_share(grid)

    days: list[Floats] = []
    for evaporated_mm, transpired_mm in np.broadcast(evaporation_mm, transpiration_mm):
        _drain(soil, water_mm, thickness_mm)
        water_mm -= [transpired_mm * roots[part].sum() for part in parts]
        water_mm[0] -= evaporated_mm
        if (water_mm < soil.theta_r * thickness_mm).any():
            raise InputError(f"by day {len(days) + 1} evaporation_mm and transpiration_mm take more than the soil has")
        anchors[0] -= _drained_share(soil, _SURFACE_LAYER_MM) * max(anchors[0] - soil.field_capacity, 0.0)
        anchors[0] -= evaporated_mm / _SURFACE_LAYER_MM
        anchors[:-1] -= [transpired_mm * roots[part.start] / grid.thickness_mm[part.start] for part in parts]
        anchors = np.maximum(anchors, soil.theta_r)
        curves = zip(parts, anchors[:-1], anchors[1:], water_mm / thickness_mm, strict=True)
        days.append(np.concatenate([_node_means(grid, *curve) for curve in curves]))
    return np.array(days)


def _drain(soil: Soil, water_mm: Floats, thickness_mm: Floats) -> None:
    flow_mm = 0.0
    for part, part_mm in enumerate(thickness_mm):
        water_mm[part] += flow_mm
        flow_mm = _drained_share(soil, part_mm) * max(water_mm[part] - soil.field_capacity * part_mm, 0.0)
        water_mm[part] -= flow_mm


def _drained_share(soil: Soil, thickness_mm: float) -> float:
    """Of the water above field capacity, in a day (eqs. A8 and A9)."""
    return -math.expm1(-24.0 * soil.ks_mm_h / ((soil.theta_s - soil.field_capacity) * thickness_mm))


def _node_means(grid: Grid, part: slice, top: float, bottom: float, mean: float) -> Floats:
    thickness_mm = grid.thickness_mm[part]
    values = profile((np.cumsum(thickness_mm) - 0.5 * thickness_mm) / thickness_mm.sum(), top, bottom, mean)
    return values + mean - np.average(values, weights=thickness_mm)  # a node's centre is not quite its mean


def _root_share(grid: Grid) -> Floats:
    rooted_mm = grid.thickness_above_mm(_ROOT_ZONE_CM)
    return rooted_mm / rooted_mm.sum()


def _profile_of(grid: Grid, soil: Soil, theta: ArrayLike) -> Floats:
    require_within("theta", theta, soil.theta_r - 1e-9, soil.theta_s + 1e-9)
    return np.broadcast_to(np.asarray(theta, dtype=float), grid.nodes)
