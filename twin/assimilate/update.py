"""The joint Kalman update of water and traits from an hour's good readings."""

from typing import NamedTuple

import numpy as np

from twin.assimilate import analysis
from twin.assimilate.layout import Layout, Reach
from twin.assimilate.traits import KINDS, member_mean, member_sd
from twin.assimilate.water import correct
from twin.models.column import Bools, Floats, Ints

_SUDDEN = 0.015  # m³/m³
_SURPRISING = 0.03  # m³/m³; beyond this a reading moves the water, but teaches the traits less and less


class Evidence(NamedTuple):
    """Arrays are [site]."""

    observed: Floats  # NaN where there is nothing to use
    error_variance: Floats
    first: Bools  # a sensor's first reading


def update(
    layout: Layout, soil_of_column: Ints, reach: Reach, theta: Floats, traits: Floats, predicted: Floats, seen: Evidence
) -> Floats:
    """Corrects `theta` in place and returns the new traits. `predicted` [site, member] is each member's readings."""
    weights = analysis.weigh(predicted, seen.observed, seen.error_variance, reach.mutual_taper)
    surprise = (seen.observed - member_mean(predicted)[:, 0]) / _SURPRISING
    taper = reach.trait_taper / np.sqrt(1.0 + np.fmax(surprise**2, 0.0))
    if seen.first.any():
        # One reading shows a level and no behaviour. What seems to link it to other traits is sampling noise.
        offsets = layout.slices["offset"]
        taper[:, seen.first] = 0.0
        taper[offsets, seen.first] = reach.trait_taper[offsets, seen.first]
    learnt = analysis.apply(traits, taper, weights)
    widening = np.maximum(layout.least_spread / np.maximum(member_sd(learnt), 1e-3), 1.0)
    learnt = np.minimum(np.maximum(analysis.inflate(learnt, widening[:, None]), -layout.limit), layout.limit)
    correct(theta, soil_of_column, layout.soils(traits), layout.soils(learnt), reach, weights)
    return learnt


def sudden_variance(surprise: Floats) -> Floats:
    """Adaptive inflation. A good reading that jumps from its forecast has met water, and not a new soil or offset."""
    return np.maximum(np.abs(surprise) - _SUDDEN, 0.0) ** 2


def slip_offsets(layout: Layout, traits: Floats, slips: Floats) -> None:
    """Moves sensors' offsets in place by `slips` [sensor], in m³/m³."""
    traits[layout.slices["offset"]] += slips[:, None] / KINDS["offset"].sd
