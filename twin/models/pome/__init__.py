"""Soil moisture profiles by the principle of maximum entropy (Mishra et al. 2015)."""

from twin.models.pome.curves import dynamic_profile, profile, profile_through
from twin.models.pome.model import advance
from twin.models.pome.phases import drying_phase, inflection_depth_cm, wetting_front

__all__ = [
    "advance",
    "drying_phase",
    "dynamic_profile",
    "inflection_depth_cm",
    "profile",
    "profile_through",
    "wetting_front",
]
