"""Where a ground's traits and sensors stand in the ensemble's arrays, and how far each reading reaches."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from twin.assimilate.traits import (
    KINDS,
    KNOTS_CM,
    MemberSoils,
    Scope,
    ToldSoils,
    depth_correlation,
    depth_scale,
    vary_soils,
)
from twin.field.ground import Ground
from twin.models.column import Floats, Ints
from twin.models.grid import depth_weights
from twin.models.hydraulics import head_at_theta_cm
from twin.models.registry import column_model
from twin.models.roots import beta_of_crop

_WATER_DEPTH_REACH = 0.7  # on `depth_scale`
_TRAIT_DEPTH_REACH = 0.5
_NEAR_M = 60.0
_FAR_IN_ZONE = 0.5  # the taper of a cell in the probe's zone, far beyond `_NEAR_M`
_OTHER_ZONE = 0.0


class Site(NamedTuple):
    """Where a reading is taken."""

    probe: str
    depth_cm: float
    by_hand: bool = False


class Row(NamedTuple):
    """A trait's name, which outlasts a change of the settings."""

    kind: str
    owner: str = ""  # a soil's name or a probe's id
    depth_cm: float = 0.0


@dataclass(frozen=True)
class Reach:
    """What some sites see, and how much of their updates each part of the ensemble takes."""

    column: Ints  # [site]
    node_weights: Floats  # [site, node]
    told_capacity: Floats  # [site, 1]
    column_taper: Floats  # [column, site]
    node_taper: Floats  # [node, site]
    trait_taper: Floats  # [row, site]
    mutual_taper: Floats  # [site, site]


class Layout:
    """Constants that follow from a ground. Get one from `layout_of`."""

    def __init__(self, ground: Ground) -> None:
        model = ground.model
        self.model = column_model(model.column, model.infiltration, model.curve_number, model.compensation)
        self.max_ponded_mm = ground.max_ponded_mm
        self.told = _told_soils(ground)
        self.root_betas = [beta_of_crop(soil.crop) for soil in ground.soils]
        self.cropped = np.array([soil.crop == ground.soils[0].crop for soil in ground.soils])
        self.sensors = tuple(Site(probe.id, depth_cm) for probe in ground.probes for depth_cm in probe.depths_cm)
        self.sensor_index = {site: index for index, site in enumerate(self.sensors)}
        self.probes = {probe.id: probe for probe in ground.probes}
        self.probe_columns = np.unique([probe.column for probe in ground.probes]).astype(np.int64)

        self.rows: list[Row] = []
        self.slices: dict[str, slice] = {}
        for name, kind in KINDS.items():
            rows = [Row(name, *place) for place in _places(ground, kind.scope)]
            self.slices[name] = slice(len(self.rows), len(self.rows) + len(rows))
            self.rows += rows
        kinds = [KINDS[row.kind] for row in self.rows]
        self.sd = np.array([[kind.sd] for kind in kinds])
        self.least_spread = np.array([kind.least_spread for kind in kinds])
        self.kept_each_hour = np.exp([[-1.0 / (24.0 * kind.memory_days)] for kind in kinds])
        self.drifting = np.flatnonzero(self.kept_each_hour < 1.0)

        knots, centres = depth_scale(np.array(KNOTS_CM)), depth_scale(ground.grid.centres_cm)
        self.knot_weights = np.stack([np.interp(centres, knots, knot) for knot in np.eye(len(knots))], axis=1)
        self.reach = lru_cache(maxsize=16)(_Reacher(ground, self))

    def values(self, traits: Floats, kind: str) -> Floats:
        """One kind's traits times their sd, [owner, member]."""
        return KINDS[kind].sd * traits[self.slices[kind]]

    def by_node(self, values: Floats) -> Floats:
        """Layer traits' rows, interpolated: [kind, soil, node, member]."""
        return self.knot_weights @ values.reshape(-1, len(self.cropped), len(KNOTS_CM), values.shape[-1])

    def soils(self, traits: Floats) -> MemberSoils:
        rows = slice(self.slices["ln_ks"].stop)
        return vary_soils(self.told, self.by_node(self.sd[rows] * traits[rows]))


_LAYOUTS: dict[int, Layout] = {}


def layout_of(ground: Ground) -> Layout:
    """Made once for each ground, and dropped with it."""
    if id(ground) not in _LAYOUTS:
        _LAYOUTS[id(ground)] = Layout(ground)
        weakref.finalize(ground, _LAYOUTS.pop, id(ground))
    return _LAYOUTS[id(ground)]


def _places(ground: Ground, scope: Scope) -> list[tuple[str, float]]:
    if scope == "sensor":
        return [(probe.id, depth_cm) for probe in ground.probes for depth_cm in probe.depths_cm]
    if scope == "field":
        return [("", 0.0)]
    return list(product((soil.name for soil in ground.soils), KNOTS_CM if scope == "layer" else (0.0,)))


def _told_soils(ground: Ground) -> ToldSoils:
    hydraulics = ground.hydraulics()
    limits = np.stack([ground.by_node(name)[..., None] for name in ("field_capacity", "wilting_point")])
    return ToldSoils(hydraulics, limits[0], head_at_theta_cm(hydraulics, limits))


class _Reacher:
    """Localisation by zone, distance and depth."""

    def __init__(self, ground: Ground, layout: Layout) -> None:
        self.ground, self.layout = weakref.proxy(ground), layout

    def __call__(self, sites: Sequence[Site]) -> Reach:
        ground, layout = self.ground, self.layout
        column = np.array([layout.probes[site.probe].column for site in sites], dtype=np.int64)
        soil = ground.soil_of_column[column]
        depths_cm = np.array([site.depth_cm for site in sites])
        node_weights = depth_weights(ground.grid, depths_cm)
        column_taper = self._column_taper(column)
        return Reach(
            column,
            node_weights,
            np.vecdot(node_weights, layout.told.field_capacity[soil, :, 0])[:, None],
            column_taper,
            depth_correlation(ground.grid.centres_cm, depths_cm, _WATER_DEPTH_REACH),
            self._trait_taper(sites, soil),
            column_taper[column] * depth_correlation(depths_cm, depths_cm, _WATER_DEPTH_REACH),
        )

    def _column_taper(self, column: Ints) -> Floats:
        centres_m, soils = self.ground.centres_m, self.ground.soil_of_column
        distance_m = np.linalg.norm(centres_m[:, None] - centres_m[column], axis=-1)
        in_zone = _FAR_IN_ZONE + (1.0 - _FAR_IN_ZONE) * np.exp(-0.5 * (distance_m / _NEAR_M) ** 2)
        cropped = self.layout.cropped[soils]
        return np.where(soils[:, None] == soils[column], in_zone, _OTHER_ZONE * np.outer(cropped, cropped[column]))

    def _trait_taper(self, sites: Sequence[Site], soil: Ints) -> Floats:
        names = np.array([profile.name for profile in self.ground.soils])[soil]
        depths_cm = np.array([site.depth_cm for site in sites])
        # A site beyond the last knot is in that knot's layer.
        within_cm = np.clip(depths_cm, KNOTS_CM[0], KNOTS_CM[-1])
        taper = np.empty((len(self.layout.rows), len(sites)))
        for index, row in enumerate(self.layout.rows):
            kind = KINDS[row.kind]
            if kind.scope == "sensor":
                taper[index] = [site == Site(row.owner, row.depth_cm) for site in sites]
            elif kind.scope == "field":
                taper[index] = self.layout.cropped[soil] if row.kind == "ln_crop" else 1.0
            else:
                taper[index] = names == row.owner
            if kind.scope == "layer":
                taper[index] *= depth_correlation(np.array([row.depth_cm]), within_cm, _TRAIT_DEPTH_REACH)[0]
            taper[index] *= kind.learning
        return taper
