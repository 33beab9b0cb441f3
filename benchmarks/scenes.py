"""Columns and forcings for measuring and testing any column model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from twin.models.column import Columns, Forcing, Grid, Hydraulics, Uptake, Water
from twin.models.crops import CROPS
from twin.models.roots import RootShape, root_share
from twin.models.soils import Soil


def columns_of(
    grid: Grid,
    layers: Sequence[Soil],
    *,
    count: int = 1,
    members: int = 1,
    root_depth_cm: float = 80.0,
    roots: RootShape = "linear",
    max_ponded_mm: float = 0.0,
    uptake: Uptake = CROPS["maize"].uptake,
    water_table_cm: float | None = None,
) -> Columns:
    """Columns of one soil, whose layers have equal numbers of nodes. Members after the first differ in Ks."""
    layer_of_node = np.arange(grid.nodes) * len(layers) // grid.nodes

    def spread(by_node: ArrayLike) -> np.ndarray:
        return np.repeat(np.asarray(by_node)[None, :, None], members, axis=2)

    def of(name: str) -> np.ndarray:
        return spread([getattr(layers[layer], name) for layer in layer_of_node])

    scatter = 1.5 ** np.sin(np.arange(members))
    return Columns(
        grid,
        Hydraulics(of("theta_r"), of("theta_s"), of("alpha_per_cm"), of("n"), of("ks_mm_h") * scatter, layers[0].curve),
        np.zeros(count, dtype=np.int64),
        np.full(count, max_ponded_mm),
        spread(root_share(grid, root_depth_cm, roots)),
        uptake,
        of("field_capacity"),
        water_table_cm,
    )


def water_of(columns: Columns, theta: ArrayLike | None = None) -> Water:
    """One water content, or one for each node; field capacity unless given."""
    count, (_, nodes, members) = len(columns.soil_of_column), columns.root_share.shape
    values = columns.field_capacity if theta is None else np.reshape(theta, (-1, 1))
    return Water(np.full((count, nodes, members), values, dtype=float), np.zeros((count, members)))


def forcing_of(
    water: Water,
    *,
    rain_mm: ArrayLike = 0.0,
    irrigation_mm: ArrayLike = 0.0,
    evaporation_mm: ArrayLike = 0.0,
    transpiration_mm: ArrayLike = 0.0,
    wetting_h: float = 1 / 3,
    duration_h: float = 1.0,
) -> Forcing:
    """Irrigation falls in the middle of the step."""
    shape = water.ponded_mm.shape
    rain, irrigation, evaporation, transpiration = (
        np.full(shape, amount, dtype=float) for amount in (rain_mm, irrigation_mm, evaporation_mm, transpiration_mm)
    )
    start_h, length_h = np.full(shape[0], 0.5 * (duration_h - wetting_h)), np.full(shape[0], wetting_h)
    return Forcing(rain, irrigation, start_h, length_h, evaporation, transpiration, duration_h)
