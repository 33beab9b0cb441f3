"""The maximum-entropy curve between two values (Mishra 2015, eqs. 8 and 9).

With x the relative depth, Θ(x) = Θ0 + (ΘL − Θ0)·log1p(expm1(k)·x)/k. The *shape* k is set by the mean. A wet profile
and a dry one differ only in which end is greater. Values may be saturations or water contents: the curve is the same.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError
from twin.models._checks import require_below, require_within
from twin.models._compiled import kernel
from twin.models.column import Floats, Grid

_NEAREST_TO_AN_END = 1e-12
_GREATEST_BEND = 4.0  # |k| between two probes; more would turn their noise into a step


def profile(relative_depth: ArrayLike, surface: float, bottom: float, mean: float) -> Floats:
    """The wet or dry profile with this mean, at relative depths from 0 to 1.

    No such curve has a mean outside its ends. Then, as in the paper, the bottom gives way and the water is kept:
    all below the surface is at the mean, which is also the curve's limit as the mean nears an end.
    """
    require_within("relative_depth", relative_depth, 0.0, 1.0)
    for name, value in (("surface", surface), ("bottom", bottom), ("mean", mean)):
        require_within(name, value, -1e9, 1e9)
    x = np.asarray(relative_depth, dtype=float)
    if not min(surface, bottom) < mean < max(surface, bottom):
        return np.where(x > 0.0, float(mean), float(surface))
    return surface + (bottom - surface) * _rise(x, shape_for_mean((mean - surface) / (bottom - surface)))


def dynamic_profile(
    depth_cm: ArrayLike,
    anchors_cm: tuple[float, float, float],
    values: tuple[float, float, float],
    means: tuple[float, float],
) -> Floats:
    """Two curves that meet at an inflection point.

    `anchors_cm` and `values` are for the top, the inflection point and the bottom; `means` for the two parts between.
    """
    top_cm, inflection_cm, bottom_cm = anchors_cm
    require_below("the top's depth", top_cm, "the inflection point's", inflection_cm)
    require_below("the inflection point's depth", inflection_cm, "the bottom's", bottom_cm)
    require_within("depth_cm", depth_cm, top_cm, bottom_cm)
    depths_cm = np.asarray(depth_cm, dtype=float)
    upper = profile(np.interp(depths_cm, anchors_cm[:2], (0.0, 1.0)), values[0], values[1], means[0])
    lower = profile(np.interp(depths_cm, anchors_cm[1:], (0.0, 1.0)), values[1], values[2], means[1])
    return np.where(depths_cm < inflection_cm, upper, lower)


def profile_through(grid: Grid, depths_cm: ArrayLike, saturations: ArrayLike) -> Floats:
    """A value for each node, from a probe's readings in any unit and any order. NaN readings are left out.

    The profile passes through every reading and never beyond its neighbours. Three readings in a row that rise or
    fall fix a curve's shape; two alone give the straight line. Above the first and below the last it is level.
    """
    depths, values = _readings(depths_cm, saturations)
    if len(depths) == 1:
        return np.full(grid.nodes, values[0])
    steps = np.diff(values)
    multipliers: list[list[float]] = [[] for _ in steps]  # Lagrange's λ2 = k / (ΘL − Θ0), which a curve's parts share
    for first in np.flatnonzero(steps[:-1] * steps[1:] > 0.0):
        span = values[first + 2] - values[first]
        x = (depths[first + 1] - depths[first]) / (depths[first + 2] - depths[first])
        multiplier = _shape_through(x, steps[first] / span) / span
        multipliers[first].append(multiplier)
        multipliers[first + 1].append(multiplier)

    result = np.full(grid.nodes, values[0])
    for gap, (step, found) in enumerate(zip(steps, multipliers, strict=True)):
        shape = float(np.clip(step * np.mean(found or 0.0), -_GREATEST_BEND, _GREATEST_BEND))
        x = np.interp(grid.centres_cm, depths[gap : gap + 2], (0.0, 1.0))
        result += step * _rise(x, shape)
    return np.clip(result, values.min(), values.max())


@kernel
def shape_for_mean(share: float) -> float:
    """The k for which 1/(1 − e^−k) − 1/k is `share`: how far the mean lies from the surface value to the bottom's."""
    lean = min(abs(2.0 * share - 1.0), 1.0 - _NEAREST_TO_AN_END)
    # This is the inverse of Langevin's function. A rational guess is exact at both ends, and Newton mends the middle.
    shape = 2.0 * lean * (3.0 - 1.2 * lean**2 + 0.2 * lean**6) / (1.0 - lean**2)
    if 0.01 < shape < 50.0:
        for _ in range(2):
            tail = 1.0 / math.expm1(shape)
            shape -= (0.5 + tail - 1.0 / shape - 0.5 * lean) / (1.0 / shape**2 - tail * (1.0 + tail))
    elif shape >= 50.0:
        shape = 2.0 / (1.0 - lean)
    return shape if share > 0.5 else -shape


def _rise(x: ArrayLike, shape: float) -> Floats:
    """log1p(expm1(k)·x)/k, which goes from 0 to 1, in a form that no k overflows."""
    x = np.asarray(x, dtype=float)
    if abs(shape) < 1e-6:
        return x
    with np.errstate(divide="ignore"):
        return np.logaddexp(np.log1p(-x), np.log(x) + shape) / shape


def _shape_through(x: float, rise: float) -> float:
    low, high = -100.0, 100.0
    for _ in range(40):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if _rise(x, middle) > rise else (middle, high)
    return 0.5 * (low + high)


def _readings(depths_cm: ArrayLike, saturations: ArrayLike) -> tuple[Floats, Floats]:
    """Sorted by depth, with one mean for sensors that share a depth."""
    depths, values = (np.atleast_1d(np.asarray(array, dtype=float)) for array in (depths_cm, saturations))
    if depths.ndim != 1 or depths.shape != values.shape:
        raise InputError(f"depths_cm {depths.shape} and saturations {values.shape} must be lists of one length")
    require_within("depths_cm", depths, 0.0, 1e5)
    read = np.isfinite(values)
    if not read.any():
        raise InputError("a profile needs at least one reading")
    depths, group = np.unique(depths[read], return_inverse=True)
    return depths, np.bincount(group, values[read]) / np.bincount(group)
