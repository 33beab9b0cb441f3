"""What the bucket knows of each node, worked out once for a step's length so that its kernel needs no powers."""

import numpy as np
from numpy.typing import NDArray

from twin.models._checks import require_within
from twin.models.column import Columns, Floats, Grid, Hydraulics, Uptake
from twin.models.hydraulics import FIELD_CAPACITY_HEAD_CM, WILTING_HEAD_CM, capillary_drive_mm, theta_at_head

Layers = NDArray[np.void]

EVAPORATION_DEPTH_CM = 10.0  # FAO-56's Ze

# Feddes's factor is linear in head. Between h3 and h4 it is tabled against θ at these values, closer where it bends.
STRESS_KNOTS = 1.0 - np.linspace(0.0, 1.0, 9) ** 2

_LEAST_GAP = 1e-6  # m³/m³; keeps water contents that bound a range apart

_LAYER = np.dtype(
    [
        ("thickness_mm", float),
        ("theta_r", float),
        ("theta_s", float),
        ("theta_held", float),  # what it drains to: field capacity, or more near a water table
        ("ks_mm_h", float),
        ("old_kept", float),  # share of the water above `theta_held` that is still there after the step
        ("new_kept", float),  # the same for water that comes in evenly during the step
        ("evaporating_mm", float),  # thickness within the evaporation depth
        ("theta_air_dry", float),
        ("drive_mm", float),  # Green–Ampt's suction; set in the top node only
        ("submerged", float),  # 1 below the water table
        ("theta_h1", float),
        ("theta_h2", float),
        ("theta_stress", float, len(STRESS_KNOTS)),  # from h3 to h4
    ]
)


def layers_of(columns: Columns, duration_h: float) -> Layers:
    """[soil, member, node] records."""
    return layer_table(
        columns.grid, columns.hydraulics, columns.uptake, duration_h, columns.field_capacity, columns.water_table_cm
    )


def layer_table(
    grid: Grid,
    soil: Hydraulics,
    uptake: Uptake,
    duration_h: float,
    field_capacity: Floats | None = None,
    water_table_cm: float | None = None,
) -> Layers:
    """[soil, member, node] records from [soil, node, member] parameters. They hold for steps of this length only."""
    require_within("duration_h", duration_h, 1e-9, 1e4)
    require_within("theta_s less theta_r", soil.theta_s - soil.theta_r, 10.0 * _LEAST_GAP, 1.0)
    require_within("alpha_per_cm", soil.alpha_per_cm, 1e-6, 100.0)
    require_within("n", soil.n, 1.001, 30.0)
    require_within("ks_mm_h", soil.ks_mm_h, 1e-9, 1e6)
    soils, nodes, members = soil.theta_s.shape
    table = np.zeros((soils, members, nodes), _LAYER)
    layer = table.transpose(0, 2, 1)
    thickness_mm = grid.thickness_mm[:, None]

    held = theta_at_head(soil, FIELD_CAPACITY_HEAD_CM) if field_capacity is None else field_capacity
    require_within("field_capacity", held, 0.0, 1.0)
    capacity = held = np.clip(held, soil.theta_r + _LEAST_GAP, soil.theta_s - _LEAST_GAP)
    if water_table_cm is not None:
        head_cm = grid.centres_cm[:, None] - water_table_cm
        held = np.clip(theta_at_head(soil, head_cm), held, soil.theta_s - _LEAST_GAP)
        layer["submerged"] = head_cm >= 0.0
    layer["thickness_mm"], layer["ks_mm_h"] = thickness_mm, soil.ks_mm_h
    layer["theta_r"], layer["theta_s"], layer["theta_held"] = soil.theta_r, soil.theta_s, held

    # Mishra (2015), eqs. A8 and A9, with the thickness that A9 leaves out.
    travel_times = duration_h * soil.ks_mm_h / ((soil.theta_s - held) * thickness_mm)
    layer["old_kept"] = np.exp(-np.minimum(travel_times, 100.0))
    layer["new_kept"] = -np.expm1(-travel_times) / travel_times

    layer["evaporating_mm"] = grid.thickness_above_mm(EVAPORATION_DEPTH_CM)[:, None]
    layer["theta_air_dry"] = np.clip(0.5 * theta_at_head(soil, WILTING_HEAD_CM), soil.theta_r, capacity - _LEAST_GAP)
    top = _top_node(soil)
    layer["drive_mm"][:, 0] = capillary_drive_mm(top, top.theta_r)

    # Soil that has finished draining does not choke roots, whatever its head.
    layer["theta_h2"] = np.maximum(theta_at_head(soil, uptake.h2_cm), capacity)
    layer["theta_h1"] = np.maximum(theta_at_head(soil, uptake.h1_cm), 0.75 * layer["theta_h2"] + 0.25 * soil.theta_s)
    for knot, factor in enumerate(STRESS_KNOTS):
        layer["theta_stress"][..., knot] = theta_at_head(soil, uptake.h4_cm + factor * (uptake.h3_cm - uptake.h4_cm))
    return table


def _top_node(soil: Hydraulics) -> Hydraulics:
    return Hydraulics(
        soil.theta_r[:, 0], soil.theta_s[:, 0], soil.alpha_per_cm[:, 0], soil.n[:, 0], soil.ks_mm_h[:, 0], soil.curve
    )
