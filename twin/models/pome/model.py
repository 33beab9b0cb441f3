"""POME as a column model: mass balance sets a profile's anchors and means, and entropy the water between them.

The paper follows one irrigation and the dry days after it, so it needs one inflection point. A live column meets rain
on a half-dry profile and corrections from the filter, so here every turning point is an anchor. So are the wetting
front, where the soil crosses field capacity, and the depth below which the step changed nothing.
"""

import math

import numpy as np

from twin.models._compiled import inlined, kernel
from twin.models.bucket import advance_layers, rules_for
from twin.models.column import Columns, Floats, Forcing, Ints, Losses, Water
from twin.models.infiltration import USUAL_CURVE_NUMBER
from twin.models.layers import Layers, layers_of
from twin.models.pome.curves import shape_for_mean

_AT_FIELD_CAPACITY = 0.01  # a node this near has stopped draining, and belongs to neither side
_STRAIGHT = 1e-3  # below this k the curve's integral is lost to rounding, and the curve is a line


def advance(
    columns: Columns,
    water: Water,
    forcing: Forcing,
    *,
    infiltration: str = "green_ampt",
    curve_number: float = USUAL_CURVE_NUMBER,
    compensation: str = "jarvis",
) -> tuple[Water, Losses]:
    """One step. Infiltration, drainage and ET are the bucket's, as in the paper's section 6."""
    layers = layers_of(columns, forcing.duration_h)
    rules = rules_for(columns.uptake, infiltration, curve_number, compensation)
    after, losses = advance_layers(layers, rules, columns, water, forcing)
    before = np.require(water.theta, float, ("C", "W"))
    work = np.empty((2, columns.grid.nodes))
    _reshape_all(layers, np.array(columns.soil_of_column, dtype=np.int64), before, after.theta, work)
    return after, losses


@kernel
def _reshape_all(layers: Layers, soil_of_column: Ints, before: Floats, theta: Floats, work: Floats) -> None:
    columns, _, members = theta.shape
    wetness, weight_mm = work[0], work[1]
    for column in range(columns):
        for member in range(members):
            column_layers = layers[soil_of_column[column], member]
            reach = _reach(before[column, :, member], theta[column, :, member])
            profile = theta[column, :reach, member]
            _to_wetness(column_layers, profile, wetness, weight_mm)
            first = 0
            while first < reach - 3:
                last = _next_anchor(wetness, first, reach)
                if last - first > 2 and _reshape(wetness, weight_mm, first, last):
                    _from_wetness(column_layers, wetness, profile, first + 1, last)
                first = last


@inlined
def _reach(before: Floats, after: Floats) -> int:
    """The number of nodes down to the first that the step left alone."""
    for node in range(len(after)):
        if after[node] == before[node] and node > 0 and after[node - 1] != before[node - 1]:
            return node
    return len(after) if after[-1] != before[-1] else 0


@inlined
def _to_wetness(layers: Layers, theta: Floats, wetness: Floats, weight_mm: Floats) -> None:
    """From −1 at θr through 0 at field capacity to 1 at θs, so that unlike layers can lie on one curve."""
    for node in range(len(theta)):
        layer = layers[node]
        excess = theta[node] - layer["theta_held"]
        span = _span(layer, excess)
        wetness[node] = excess / span
        weight_mm[node] = span * layer["thickness_mm"]


@inlined
def _from_wetness(layers: Layers, wetness: Floats, theta: Floats, start: int, stop: int) -> None:
    for node in range(start, stop):
        layer = layers[node]
        theta[node] = min(layer["theta_held"] + wetness[node] * _span(layer, wetness[node]), layer["theta_s"])


@inlined
def _span(layer: np.void, side: float) -> float:
    return layer["theta_s"] - layer["theta_held"] if side > 0.0 else layer["theta_held"] - layer["theta_r"]


@inlined
def _next_anchor(wetness: Floats, first: int, reach: int) -> int:
    """The end of the run from `first` that keeps its direction and its side of field capacity."""
    side = math.copysign(1.0, wetness[first])
    direction = 0.0
    last = first
    while last + 1 < reach and min(side * wetness[last], side * wetness[last + 1]) > _AT_FIELD_CAPACITY:
        step = wetness[last + 1] - wetness[last]
        if step * direction < 0.0:
            break
        direction += step
        last += 1
    return max(last, first + 1)


@inlined
def _reshape(wetness: Floats, weight_mm: Floats, first: int, last: int) -> bool:
    """Puts the nodes between two anchors on the curve that holds the same water. False if they are level."""
    total_mm = water_mm = 0.0
    for node in range(first + 1, last):
        total_mm += weight_mm[node]
        water_mm += weight_mm[node] * wetness[node]
    mean = water_mm / total_mm
    # Seen from the anchor that is further from the mean, the shape is never negative.
    if abs(mean - wetness[first]) < abs(mean - wetness[last]):
        first, last = last, first
    far, span = wetness[first], wetness[last] - wetness[first]
    if abs(span) < 1e-9:
        return False
    share = min((mean - far) / span, 1.0)
    drawn = _draw_rise(wetness, weight_mm, first, last, total_mm, max(shape_for_mean(share), _STRAIGHT))
    # The shape is solved only nearly, so stretch the curve toward one anchor until the water is exact.
    pivot = 0.0 if drawn >= share else 1.0
    stretch = (share - pivot) / (drawn - pivot)
    for node in range(min(first, last) + 1, max(first, last)):
        wetness[node] = far + span * (pivot + (wetness[node] - pivot) * stretch)
    return True


@inlined
def _draw_rise(rise: Floats, weight_mm: Floats, first: int, last: int, total_mm: float, shape: float) -> float:
    """Writes each inner node's mean of 1 + ln(y)/k, where y runs evenly from e^−k to 1. Returns the mean of all."""
    y = math.exp(-shape)
    y_per_mm = (1.0 - y) / total_mm
    integral = -y * shape - y
    drawn_mm = 0.0
    way = 1 if last > first else -1
    for node in range(first + way, last, way):
        width = weight_mm[node] * y_per_mm
        y += width
        previous, integral = integral, y * math.log(y) - y
        rise[node] = min(max(1.0 + (integral - previous) / (width * shape), 0.0), 1.0)
        drawn_mm += weight_mm[node] * rise[node]
    return drawn_mm / total_mm
