"""Where the water from a moving boom lands."""

import math

import numpy as np

from twin.field.cells import Cells
from twin.models.column import Floats

_STILL_DEG = 1e-3


def sector_shares(cells: Cells, wetted_diameter_m: Floats, from_deg: Floats, to_deg: Floats) -> Floats:
    """The share of each section's water that lands in each sector, [sweep, sector, section].

    Each sweep runs at a steady speed between two angles, which may lie beyond 0 to 360. The spray is an ellipse across
    the boom, so near the centre it covers many sectors. What falls outside a part circle is lost.
    """
    reach_deg = np.minimum(np.degrees(0.5 * wetted_diameter_m / cells.mid_radius_m), 180.0)
    low_deg = np.minimum(from_deg, to_deg)[:, None, None]
    high_deg = np.maximum(np.maximum(from_deg, to_deg)[:, None, None], low_deg + _STILL_DEG)
    first_turn = math.floor((low_deg.min() - reach_deg.max() - cells.start_deg) / 360)
    last_turn = math.floor((high_deg.max() + reach_deg.max() - cells.start_deg) / 360)

    shares = np.zeros((len(from_deg), cells.sectors, cells.sections))
    for turn in range(first_turn, last_turn + 1):
        edges_deg = cells.edges_deg[:, None] + 360 * turn
        behind_edge = _swept((edges_deg - low_deg) / reach_deg) - _swept((edges_deg - high_deg) / reach_deg)
        shares += np.diff(behind_edge * reach_deg / (high_deg - low_deg), axis=1)
    return np.where(shares > 1e-8, shares, 0.0)  # rounding must not wet the far side of the field


def _swept(x: Floats) -> Floats:
    """The integral, up to x, of the share of a unit half-ellipse that lies before x."""
    integral = np.maximum(x, 0.0)
    under = np.abs(x) < 1
    near = x[under]
    height = np.sqrt(1 - near**2)
    integral[under] = near / 2 + (near * np.arcsin(near) + height - height**3 / 3) / np.pi
    return integral
