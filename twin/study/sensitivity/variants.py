"""A site with one parameter moved, never past what a soil or a crop can be."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from twin.errors import InputError
from twin.models.hydraulics import head_at_theta_cm, theta_at_head
from twin.models.infiltration import check_curve_number
from twin.models.soils import Soil
from twin.study.site import Site

CHANGE = 0.2
_TRIES = 20  # the change shrinks by a twentieth of itself until the value is physical
_LEAST_SPAN_KEPT = 1 / 3  # of the drainable pores, and of the available water

_LIMITS = ("field_capacity", "wilting_point")
_OF_THE_SOIL = ("theta_r", "theta_s", "alpha_per_cm", "n", "ks_mm_h", *_LIMITS)
_OF_THE_CROP = ("kcb_mid", "root_depth_cm", "depletion_fraction")


@dataclass(frozen=True)
class Variant:
    site: Site
    change: float  # Δx / x0, which is smaller than was asked if that was not physical


def variants_of(site: Site) -> dict[str, tuple[Variant, Variant]]:
    """Each parameter lowered and raised. A soil's moves in every layer; `n` moves as the pore-size index n − 1."""
    scalers: dict[str, Callable[[Site, float], Site]] = {name: partial(_soil, name) for name in _OF_THE_SOIL}
    scalers |= {name: partial(_crop, name) for name in _OF_THE_CROP}
    scalers["surface_storage_mm"] = _surface
    if site.model.infiltration in ("curve_number", "average"):
        scalers["curve_number"] = _curve_number
    return {name: (_furthest(site, scale, -CHANGE), _furthest(site, scale, CHANGE)) for name, scale in scalers.items()}


def _furthest(site: Site, scale: Callable[[Site, float], Site], change: float) -> Variant:
    for left in range(_TRIES, 0, -1):
        try:
            return Variant(scale(site, 1.0 + change * left / _TRIES), change * left / _TRIES)
        except InputError:
            continue
    return Variant(site, 0.0)


def _soil(name: str, site: Site, factor: float) -> Site:
    layers = tuple(_layer(layer, name, factor) for layer in site.profile.layers)
    return replace(site, profile=replace(site.profile, layers=layers))


def _layer(soil: Soil, name: str, factor: float) -> Soil:
    """When the curve moves, field capacity and the wilting point keep their heads and move with it."""
    origin = 1.0 if name == "n" else 0.0
    changes = {name: origin + factor * (getattr(soil, name) - origin)}
    if name not in _LIMITS:
        curve = replace(soil.hydraulics, **changes)
        for limit in _LIMITS:
            changes[limit] = float(theta_at_head(curve, head_at_theta_cm(soil.hydraulics, getattr(soil, limit))))
    moved = replace(soil, **changes)
    if any(new < _LEAST_SPAN_KEPT * old for new, old in zip(_spans(moved), _spans(soil), strict=True)):
        raise InputError(f"{name} leaves the soil too little room for air or for water")
    return moved


def _spans(soil: Soil) -> tuple[float, float]:
    return soil.theta_s - soil.field_capacity, soil.field_capacity - soil.wilting_point


def _crop(name: str, site: Site, factor: float) -> Site:
    crop = site.profile.crop
    changes = {name: factor * getattr(crop, name)}
    # A sward's first coefficient and first roots are its full ones, and move with them.
    twins = {"kcb_mid": ("kcb_initial", "kcb_end"), "root_depth_cm": ("initial_root_depth_cm",)}.get(name, ())
    changes |= {twin: changes[name] for twin in twins if getattr(crop, twin) == getattr(crop, name)}
    return replace(site, profile=replace(site.profile, crop=replace(crop, **changes)))


def _surface(site: Site, factor: float) -> Site:
    return replace(site, profile=replace(site.profile, max_ponded_mm=factor * site.profile.max_ponded_mm))


def _curve_number(site: Site, factor: float) -> Site:
    check_curve_number(curve_number := factor * site.model.curve_number)
    return replace(site, model=site.model.model_copy(update={"curve_number": curve_number}))
