"""What a sensor would read in each member, and the hour's readings sorted into those to use and those to doubt."""

import math
from dataclasses import dataclass

import numpy as np

from twin.assimilate.layout import Layout, Reach, Site
from twin.models.column import Floats


@dataclass(frozen=True)
class SensorRow:
    """One sensor's hour, in its own terms. `forecast` is before the reading was used; `analysis` and `sd`, after."""

    probe: str
    depth_cm: float
    observed: float  # NaN when silent
    forecast: float
    analysis: float
    sd: float
    flag: str  # "ok" when used


def water_at(reach: Reach, theta: Floats) -> Floats:
    """The soil's water content at each site, [site, member]."""
    return (reach.node_weights[:, None, :] @ theta[reach.column])[:, 0]


def predict(layout: Layout, sites: tuple[Site, ...], theta: Floats, traits: Floats) -> Floats:
    """The readings, [site, member], at sites that begin with the layout's sensors. A hand reading is taken as true."""
    reach, count = layout.reach(sites), len(layout.sensors)
    predicted = water_at(reach, theta)
    capacity = reach.told_capacity[:count]
    gain = np.exp(layout.values(traits, "ln_gain"))
    predicted[:count] = capacity + layout.values(traits, "offset") + gain * (predicted[:count] - capacity)
    return predicted


def rows_for(
    sites: tuple[Site, ...], observed: Floats, flags: list[str], forecast: Floats, analysis: Floats, sd: Floats
) -> tuple[SensorRow, ...]:
    """A row for each probe and depth. A hand reading at a sensor's depth has the row only if the sensor is silent."""
    rows: dict[tuple[str, float], SensorRow] = {}
    numbers = np.array([observed, forecast, analysis, sd]).T.tolist()
    for site, (reading, before, after, spread), flag in zip(sites, numbers, flags, strict=True):
        if site[:2] not in rows or math.isnan(rows[site[:2]].observed):
            rows[site[:2]] = SensorRow(site.probe, site.depth_cm, reading, before, after, spread, flag)
    return tuple(rows.values())
