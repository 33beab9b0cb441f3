"""The numbers that a fit moves: their physical bounds, and how far a soil is expected to stray from its description."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from twin.field.ground import Profile
from twin.field.settings.model import ModelSettings
from twin.models.column import Floats
from twin.models.soils import from_parameters

_MOST_LAYERS = 8
_SHARED_BY_LAYERS = 0.5  # of a parameter's prior variance

_soil = lru_cache(maxsize=256)(from_parameters)


@dataclass(frozen=True)
class Parameter:
    """It is fitted in units of `spread`, as ln(value − `log_from`) if that is given."""

    name: str
    least: float
    greatest: float
    spread: float  # the prior's standard deviation
    log_from: float | None = None

    def scaled(self, value: float) -> float:
        value = min(max(value, self.least), self.greatest)
        return (value if self.log_from is None else math.log(value - self.log_from)) / self.spread

    def value(self, scaled: float) -> float:
        return scaled * self.spread if self.log_from is None else self.log_from + math.exp(scaled * self.spread)


OF_A_LAYER = (
    Parameter("theta_r", 0.0, 0.25, 0.05),
    Parameter("theta_s", 0.27, 0.7, 0.07),
    Parameter("alpha_per_cm", 0.001, 0.3, 0.9, log_from=0.0),
    Parameter("n", 1.06, 3.5, 0.6, log_from=1.0),
    Parameter("ks_mm_h", 0.05, 1000.0, 1.4, log_from=0.0),
)
CURVE_NUMBER = Parameter("curve_number", 30.0, 98.0, 10.0)


@dataclass(frozen=True)
class Unknowns:
    """A vector of scaled parameters: each layer's five in turn, then the curve number if the model uses one."""

    profile: Profile
    model: ModelSettings

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        uses_curve_number = self.model.infiltration in ("curve_number", "average")
        return OF_A_LAYER * len(self.profile.layers) + (CURVE_NUMBER,) * uses_curve_number

    def layer_of(self, index: int) -> int | None:
        return None if self.parameters[index] is CURVE_NUMBER else index // len(OF_A_LAYER)

    @cached_property
    def prior(self) -> Floats:
        values = [getattr(layer, each.name) for layer in self.profile.layers for each in OF_A_LAYER]
        pairs = zip(self.parameters, [*values, self.model.curve_number], strict=False)
        return np.array([each.scaled(value) for each, value in pairs])

    @cached_property
    def bounds(self) -> Floats:
        return np.array([(each.scaled(each.least), each.scaled(each.greatest)) for each in self.parameters]).T

    @cached_property
    def whitener(self) -> Floats:
        """Turns a departure from the prior into independent residuals. Layers tend to depart together."""
        names = np.array([each.name for each in self.parameters])
        correlation = _SHARED_BY_LAYERS * (names == names[:, None]) + (1 - _SHARED_BY_LAYERS) * np.eye(len(names))
        return np.linalg.inv(np.linalg.cholesky(correlation))

    def described_by(self, scaled: Floats, digits: int = 15) -> tuple[Profile, ModelSettings]:
        values = [float(f"{each.value(own):.{digits}g}") for each, own in zip(self.parameters, scaled, strict=True)]
        count = len(OF_A_LAYER) * len(self.profile.layers)
        rows = np.reshape(values[:count], (-1, len(OF_A_LAYER))).tolist()
        profile = replace(self.profile, layers=tuple(_soil(*row, curve=self.model.curve) for row in rows))
        return profile, self.model.model_copy(update={"curve_number": values[-1]}) if values[count:] else self.model


def layered_by_sensor(profile: Profile, depths_cm: Floats) -> Profile:
    """A layer round each sensor, or round each few of a long probe, which starts as the soil described there."""
    groups = np.array_split(depths_cm, min(len(depths_cm), _MOST_LAYERS))
    boundaries_cm = tuple(round(float(upper[-1] + lower[0]) / 2, 1) for upper, lower in pairwise(groups))
    layers = tuple(profile.layers[np.searchsorted(profile.boundaries_cm, group.mean())] for group in groups)
    return replace(profile, layers=layers, boundaries_cm=boundaries_cm)
