"""All that the filter remembers, and what can be read from it."""

from dataclasses import dataclass

import numpy as np

from twin.assimilate.gauge import Storm
from twin.assimilate.layout import layout_of
from twin.assimilate.misfit import Misfit
from twin.assimilate.quality import Watch
from twin.assimilate.response import Response
from twin.assimilate.traits import MemberSoils
from twin.field.ground import Ground
from twin.models.column import Floats, Water


@dataclass(frozen=True)
class Ensemble:
    water: Water
    traits: Floats  # [row, member]: soil, crop and sensor parameters, in the order of the ground's layout
    watches: tuple[Watch, ...]  # by sensor
    misfit: Misfit
    response: Response
    storm: Storm | None = None


def member_soils(ground: Ground, ensemble: Ensemble) -> MemberSoils:
    return layout_of(ground).soils(ensemble.traits)


def depletion_mm(ground: Ground, ensemble: Ensemble, root_depth_cm: float) -> Floats:
    """The root zone's water below each member's own field capacity, [column, member]; negative when wetter."""
    thickness_mm = ground.grid.thickness_above_mm(root_depth_cm)
    full_mm = thickness_mm @ member_soils(ground, ensemble).field_capacity
    return full_mm[ground.soil_of_column] - thickness_mm @ ensemble.water.theta


def available_mm(ground: Ground, ensemble: Ensemble, root_depth_cm: float) -> Floats:
    """What the root zone holds between field capacity and the wilting point, [column, member]."""
    soils = member_soils(ground, ensemble)
    by_soil_mm = ground.grid.thickness_above_mm(root_depth_cm) @ (soils.field_capacity - soils.wilting_point)
    return np.take(by_soil_mm, ground.soil_of_column, axis=0)
