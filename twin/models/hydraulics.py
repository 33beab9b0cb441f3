"""Retention and conductivity curves on plain arrays, for everything outside the kernels."""

import numpy as np
from numpy.typing import ArrayLike

from twin.models.column import Floats, Hydraulics

FIELD_CAPACITY_HEAD_CM = -330.0
WILTING_HEAD_CM = -15_000.0
_LEAST_SATURATION = 1e-9


def saturation_at_head(soil: Hydraulics, head_cm: ArrayLike) -> Floats:
    """Effective saturation: van Genuchten (1980) with m = 1 − 1/n, or Brooks and Corey (1964)."""
    scaled_suction = soil.alpha_per_cm * np.maximum(-np.asarray(head_cm, dtype=float), 0.0)
    if soil.curve == "brooks_corey":
        return np.maximum(scaled_suction, 1.0) ** (1.0 - soil.n)
    return (1.0 + scaled_suction**soil.n) ** (1.0 / soil.n - 1.0)


def theta_at_head(soil: Hydraulics, head_cm: ArrayLike) -> Floats:
    """Water content in m³/m³."""
    return soil.theta_r + (soil.theta_s - soil.theta_r) * saturation_at_head(soil, head_cm)


def saturation_at_theta(soil: Hydraulics, theta: ArrayLike) -> Floats:
    """Effective saturation, held between just above 0 and 1."""
    saturation = (np.asarray(theta) - soil.theta_r) / (soil.theta_s - soil.theta_r)
    return np.clip(saturation, _LEAST_SATURATION, 1.0)


def head_at_theta_cm(soil: Hydraulics, theta: ArrayLike) -> Floats:
    saturation = saturation_at_theta(soil, theta)
    if soil.curve == "brooks_corey":
        return -(saturation ** (1.0 / (1.0 - soil.n))) / soil.alpha_per_cm
    return -((saturation ** (soil.n / (1.0 - soil.n)) - 1.0) ** (1.0 / soil.n)) / soil.alpha_per_cm


def relative_conductivity(soil: Hydraulics, saturation: ArrayLike) -> Floats:
    """K / Ks: Mualem's Se^½·[1 − (1 − Se^(1/m))^m]², or Brooks and Corey's Se^(3 + 2/λ)."""
    saturation = np.asarray(saturation, dtype=float)
    if soil.curve == "brooks_corey":
        return saturation ** (3.0 + 2.0 / (soil.n - 1.0))
    m = 1.0 - 1.0 / soil.n
    return np.sqrt(saturation) * (1.0 - (1.0 - saturation ** (1.0 / m)) ** m) ** 2
