"""Refusing impossible arguments by name. The kernel tests values as it loads them; names are found only then."""

import math

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError
from twin.models.column import Columns, Floats, Forcing, Water
from twin.models.richards._loading import (
    GREATEST_ALPHA_PER_CM,
    GREATEST_KS_MM_H,
    GREATEST_N,
    LEAST_ALPHA_PER_CM,
    LEAST_KS_MM_H,
    LEAST_N,
    ROUNDING,
)

_LONGEST_CALL_H = 24 * 31


def shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Contiguous float64 of exactly this shape, which the kernel relies on."""
    array = np.ascontiguousarray(values, np.float64)
    if array.shape == shape:
        return array
    try:
        return np.ascontiguousarray(np.broadcast_to(array, shape))
    except ValueError:
        raise InputError(f"{name} has the shape {array.shape}, but these columns need {shape}") from None


def check_call(
    columns: Columns,
    water: Water,
    forcing: Forcing,
    top_head_cm: float | None,
    driest_surface_cm: float,
    step_change: float,
) -> None:
    """What the kernel cannot test for itself."""
    shape, soils, uptake = water.theta.shape, columns.soil_of_column, columns.uptake
    if len(shape) != 3 or shape[1] != columns.grid.nodes or shape[1] < 1 or soils.shape != shape[:1]:
        raise InputError(f"theta has the shape {shape}, not ({soils.size}, {columns.grid.nodes}, members)")
    if not 0 < forcing.duration_h <= _LONGEST_CALL_H:
        raise InputError(f"duration_h must be above 0 and at most {_LONGEST_CALL_H}, not {forcing.duration_h:g}")
    if not uptake.h1_cm >= uptake.h2_cm >= uptake.h3_cm >= uptake.h4_cm:
        raise InputError("the stress heads must fall from h1_cm to h4_cm")
    if not 0 <= uptake.critical_stress <= 1:
        raise InputError(f"critical_stress must be from 0 to 1, not {uptake.critical_stress:g}")
    if not math.isfinite(columns.water_table_cm or 0.0):
        raise InputError("water_table_cm must be a finite number, or None for free drainage")
    if not math.isfinite(top_head_cm or 0.0):
        raise InputError("top_head_cm must be a finite number")
    if not -1e7 <= driest_surface_cm < 0:
        raise InputError(f"driest_surface_cm must be below 0 and at least -1e7, not {driest_surface_cm:g}")
    if not 0.002 <= step_change <= 0.2:
        raise InputError(f"step_change must be from 0.002 to 0.2, not {step_change:g}")


def check_values(columns: Columns, water: Water, forcing: Forcing) -> None:
    soil = columns.hydraulics
    if not np.all(np.diff(columns.grid.faces_cm) > 0):
        raise InputError("faces_cm must rise")
    _require("soil_of_column", columns.soil_of_column, 0, len(soil.theta_s) - 1)
    _require("theta_s less theta_r", soil.theta_s - soil.theta_r, ROUNDING, 1.0)
    _require("alpha_per_cm", soil.alpha_per_cm, LEAST_ALPHA_PER_CM, GREATEST_ALPHA_PER_CM)
    _require("n", soil.n, LEAST_N, GREATEST_N)
    _require("ks_mm_h", soil.ks_mm_h, LEAST_KS_MM_H, GREATEST_KS_MM_H)
    _require("root_share", columns.root_share, 0.0, 1.0, ROUNDING)
    _require("max_ponded_mm", columns.max_ponded_mm, 0.0, np.inf)
    _require("ponded_mm", water.ponded_mm, 0.0, 1e6, ROUNDING)
    for name in ("rain_mm", "irrigation_mm", "potential_evaporation_mm", "potential_transpiration_mm"):
        _require(name, getattr(forcing, name), 0.0, 1e6, ROUNDING)
    theta_r, theta_s = (bound[columns.soil_of_column] for bound in np.broadcast_arrays(soil.theta_r, soil.theta_s))
    _require("theta", water.theta, theta_r, theta_s, ROUNDING)

    irrigated = (shaped("irrigation_mm", forcing.irrigation_mm, water.theta.shape[::2]) > 0).any(axis=1)
    start_h, wetting_h = forcing.wetting_start_h, forcing.wetting_h
    fits = (wetting_h > 0) & (start_h >= -ROUNDING) & (start_h + wetting_h <= forcing.duration_h + ROUNDING)
    if np.any(irrigated & ~fits):
        raise InputError("irrigation needs a wetting_h above 0 that, from wetting_start_h, ends within the step")


def _require(name: str, values: ArrayLike, least: ArrayLike, greatest: ArrayLike, slack: float = 0.0) -> None:
    values, least, greatest = np.broadcast_arrays(np.atleast_1d(values), least, greatest)
    wrong = np.argwhere(~((values >= least - slack) & (values <= greatest + slack)))
    if len(wrong):
        at = tuple(wrong[0].tolist())
        raise InputError(f"{name} must be from {least[at]:g} to {greatest[at]:g}, not {values[at]:g}, at {list(at)}")
