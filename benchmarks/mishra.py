"""The experiments of Mishra et al. (2015), repeated. Numbers in capitals are the paper's."""

from dataclasses import dataclass

import numpy as np

from benchmarks.scenes import columns_of, forcing_of, water_of
from twin.models import bucket, pome
from twin.models.column import ColumnModel, Floats, Grid, Uptake
from twin.models.crops import CROPS, canopy, split_demand
from twin.models.soils import Soil, from_water_limits

# Table 3: effective saturation at SCAN station 2078 on days 31 to 40 of 2013, [depth, day].
DEPTHS_CM = np.array([5.0, 10.0, 20.0, 50.0, 100.0])
OBSERVED = np.array(
    [
        [0.733, 0.705, 0.700, 0.691, 0.681, 0.671, 0.658, 0.658, 0.700, 0.713],
        [0.797, 0.775, 0.759, 0.759, 0.725, 0.752, 0.747, 0.738, 0.738, 0.735],
        [0.823, 0.804, 0.794, 0.787, 0.783, 0.785, 0.780, 0.783, 0.778, 0.775],
        [0.584, 0.578, 0.557, 0.557, 0.553, 0.551, 0.561, 0.548, 0.548, 0.544],
        [0.548, 0.539, 0.537, 0.534, 0.532, 0.530, 0.527, 0.525, 0.521, 0.525],
    ]
)


@dataclass(frozen=True)
class Irrigated:
    limits: tuple[float, float, float, float]  # table 1: field capacity, wilting point, saturation, Ks
    bottom: float  # table 4: effective saturation at 100 cm after irrigation
    water_mm: float  # table 4: in the top metre after irrigation
    inflection_cm: float  # table 6, the middle where it gives a range


SOILS = {
    "Ad": Irrigated((0.379, 0.204, 0.512, 6.30), 0.625, 353.0, 20.0),
    "Co": Irrigated((0.372, 0.216, 0.498, 5.11), 0.632, 345.0, 20.0),
    "Dt": Irrigated((0.347, 0.174, 0.490, 8.11), 0.584, 326.0, 35.0),
    "Gs": Irrigated((0.288, 0.137, 0.459, 15.49), 0.513, 271.0, 47.5),
    "Dc": Irrigated((0.414, 0.286, 0.507, 1.92), 0.665, 381.0, 0.0),
    "Df": Irrigated((0.432, 0.310, 0.534, 2.52), 0.720, 402.0, 0.0),
}

# The weather is not printed, but table 5 gives Ad's daily ET, which stands in for every soil's demand.
DAILY_ET_MM = np.array([5.6, 6.0, 5.3, 4.2, 2.5, 2.7, 3.2, 5.2, 4.8, 4.5, 4.1])
# Nor is θr printed. With this one, table 5's first saturations at the inflection points are near field capacity.
THETA_R = 0.04

GRID = Grid(np.linspace(0.0, 100.0, 21))


def table_3_profiles() -> Floats:
    """[depth, day], from the readings at 5, 20 and 100 cm and the trapezoid mean on each side of 20 cm."""
    days = []
    for day in OBSERVED.T:
        means = (np.trapezoid(day[:3], DEPTHS_CM[:3]) / 15.0, np.trapezoid(day[2:], DEPTHS_CM[2:]) / 80.0)
        days.append(pome.dynamic_profile(DEPTHS_CM, (5.0, 20.0, 100.0), (day[0], day[2], day[4]), means))
    return np.transpose(days)


def table_3_lines() -> Floats:
    return np.transpose([np.interp(DEPTHS_CM, DEPTHS_CM[::2], day[::2]) for day in OBSERVED.T])


def table_3_errors_pct(profiles: Floats) -> Floats:
    """Mean absolute error at 10 and at 50 cm."""
    return 100.0 * np.abs(profiles / OBSERVED - 1.0).mean(axis=1)[[1, 3]]


def after_irrigation(name: str) -> tuple[Soil, Floats]:
    """Table 4's wet profile: a saturated surface, and its bottom and total."""
    case = SOILS[name]
    soil = from_water_limits(*case.limits)
    bottom = THETA_R + case.bottom * (soil.theta_s - THETA_R)
    fine = pome.profile((np.arange(2000) + 0.5) / 2000, soil.theta_s, bottom, case.water_mm / 1000.0)
    return soil, fine.reshape(GRID.nodes, -1).mean(axis=1)


def inflection_cm(name: str, days_of_et: int = 0) -> float:
    """The paper does not say how much ET it allowed for while the water drained."""
    return pome.inflection_depth_cm(GRID, *after_irrigation(name), DAILY_ET_MM[:days_of_et].sum())


def differences_from_bucket_pct(name: str) -> tuple[Floats, Floats]:
    """Of effective saturation, [day, node]: for the paper's drying phase, and for the live POME model."""
    soil, theta = after_irrigation(name)
    shares = np.array(split_demand(canopy(CROPS["maize"], 70.0), 1.0))
    evaporation_mm, transpiration_mm = np.outer(shares / shares.sum(), DAILY_ET_MM)
    routed, live = (
        _dry_down(model, soil, theta, evaporation_mm, transpiration_mm) for model in (bucket.advance, pome.advance)
    )
    phase = pome.drying_phase(GRID, soil, theta, inflection_cm(name), evaporation_mm, transpiration_mm)
    return 100.0 * np.abs(phase - routed) / (routed - THETA_R), 100.0 * np.abs(live - routed) / (routed - THETA_R)


def _dry_down(
    model: ColumnModel, soil: Soil, theta: Floats, evaporation_mm: Floats, transpiration_mm: Floats
) -> Floats:
    """The appendix's set-up: Wu's roots, Yadav's compensation, and its h1 and h4."""
    columns = columns_of(GRID, [soil], root_depth_cm=100.0, roots="wu", uptake=Uptake(h4_cm=-15_000.0))
    water, days = water_of(columns, theta), []
    for evaporated_mm, transpired_mm in zip(evaporation_mm, transpiration_mm, strict=True):
        forcing = forcing_of(water, evaporation_mm=evaporated_mm, transpiration_mm=transpired_mm, duration_h=24.0)
        water, _ = model(columns, water, forcing, compensation="yadav")
        days.append(water.theta[0, :, 0])
    return np.array(days)
