"""A cold start."""

from collections.abc import Sequence

import numpy as np

from twin.assimilate.ensemble import Ensemble
from twin.assimilate.layout import Layout, layout_of
from twin.assimilate.quality import Watch
from twin.assimilate.traits import KINDS, KNOTS_CM, LIMIT, centred_normal, member_sd
from twin.field.ground import Ground
from twin.ingest.hour import SensorReading
from twin.models.column import Floats, Water

_DEPLETED, _DEPLETED_SD = 0.1, 0.2  # as shares of the available water
_SHARED_BY_LAYERS = 0.5  # of a trait's variance


def start_ensemble(ground: Ground, readings: Sequence[SensorReading], rng: np.random.Generator) -> Ensemble:
    layout, members = layout_of(ground), ground.model.members
    traits = draw_traits(layout, members, rng)
    soils = layout.soils(traits)
    depleted = _DEPLETED + _DEPLETED_SD * layout.by_node(_draw_layers(len(ground.soils), members, rng))[0]
    theta = soils.field_capacity - depleted * (soils.field_capacity - soils.wilting_point)
    theta = np.clip(theta, soils.wilting_point, 0.5 * (soils.field_capacity + soils.hydraulics.theta_s))
    water = Water(theta[ground.soil_of_column], np.zeros((ground.columns, members)))
    return Ensemble(water, traits, (Watch(),) * len(layout.sensors))


def draw_traits(layout: Layout, members: int, rng: np.random.Generator) -> Floats:
    traits = centred_normal(rng, len(layout.rows), members)
    for name, kind in KINDS.items():
        if kind.scope == "layer":
            traits[layout.slices[name]] = _draw_layers(len(layout.cropped), members, rng)
    return np.clip(traits / member_sd(traits)[:, None], -LIMIT, LIMIT)


def _draw_layers(soils: int, members: int, rng: np.random.Generator) -> Floats:
    whole, own = centred_normal(rng, soils, 1, members), centred_normal(rng, soils, len(KNOTS_CM), members)
    return (np.sqrt(_SHARED_BY_LAYERS) * whole + np.sqrt(1.0 - _SHARED_BY_LAYERS) * own).reshape(-1, members)
