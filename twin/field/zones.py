"""Which soil zones lie under which cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import shapely

from twin.errors import InputError
from twin.field.cells import Cells, metres_per_degree
from twin.field.settings.place import PlaceSettings
from twin.field.settings.soil import ZoneSettings
from twin.models.column import Bools, Floats, Ints

# Maps drawn by hand or simplified leave slivers. Past this share of the field, a gap or overlap is a mistake.
_SLIVER_OF_FIELD = 0.01
_SLIVER_OF_CELL = 0.01


@dataclass(frozen=True)
class Zones:
    names: tuple[str, ...]
    shapes: tuple[shapely.Geometry, ...]  # in metres from the centre, cut to the watered area
    of_cell: Ints  # [cell]: the zone that covers most of it
    touching: Bools  # [cell, zone]: every zone under it
    cell_area_m2: Floats

    @cached_property
    def area_m2(self) -> Floats:
        return np.bincount(self.of_cell, self.cell_area_m2, len(self.names)).astype(float)

    @cached_property
    def reported(self) -> Ints:
        """The zones that own a cell. A smaller one only limits the spray on the cells that it touches."""
        return np.flatnonzero(self.area_m2)

    @cached_property
    def weights(self) -> Floats:
        """[zone, cell]: multiplies values by cell into area means by zone."""
        owned = self.of_cell == np.arange(len(self.names))[:, None]
        return owned * self.cell_area_m2 / self.area_m2[self.of_cell]


def to_east_north_m(place: PlaceSettings, longitude_latitude: Sequence | Floats) -> Floats:
    degrees = np.asarray(longitude_latitude, dtype=float) - (place.longitude, place.latitude)
    return ((degrees + 180) % 360 - 180) * metres_per_degree(place.latitude)


def to_longitude_latitude(place: PlaceSettings, east_north_m: Floats) -> Floats:
    return east_north_m / metres_per_degree(place.latitude) + (place.longitude, place.latitude)


def map_zones(zones: Sequence[ZoneSettings], place: PlaceSettings, cells: Cells) -> Zones:
    outlines = cells.outlines()
    watered = shapely.union_all(outlines).buffer(1e-3)
    shapes = _shapes(zones, place, watered)
    share = np.stack([shapely.area(shapely.intersection(outlines, shape)) for shape in shapes], axis=1)
    share /= shapely.area(outlines)[:, None]
    of_cell = share.argmax(axis=1)
    for cell in np.flatnonzero(share.max(axis=1) == 0):
        of_cell[cell] = shapely.distance(outlines[cell], shapes).argmin()
    touching = share > _SLIVER_OF_CELL
    touching[np.arange(cells.count), of_cell] = True
    return Zones(tuple(zone.name for zone in zones), tuple(shapes), of_cell, touching, cells.area_m2)


def _shapes(zones: Sequence[ZoneSettings], place: PlaceSettings, watered: shapely.Geometry) -> list[shapely.Geometry]:
    drawn = {
        index: _drawn_shape(index, zone, place, watered)
        for index, zone in enumerate(zones)
        if zone.polygons or zone.polygons_m
    }
    undrawn = [zone.name for index, zone in enumerate(zones) if index not in drawn]
    if len(undrawn) > 1:
        raise InputError(f"zones: {' and '.join(undrawn)} have no polygons, but only one can be the rest of the field")
    for first, shape in drawn.items():
        for second in (index for index in drawn if index > first):
            if (overlap := shape.intersection(drawn[second]).area / watered.area) > _SLIVER_OF_FIELD:
                raise InputError(
                    f"zones: {zones[first].name} and {zones[second].name} overlap on {overlap:.0%} of the field"
                )
    rest = watered.difference(shapely.union_all(list(drawn.values())))
    if not undrawn and rest.area > _SLIVER_OF_FIELD * watered.area:
        spot = rest.representative_point()
        raise InputError(
            f"zones: they leave a gap of {rest.area / watered.area:.0%} of the field, for example "
            f"{spot.x:.0f} m east and {spot.y:.0f} m north of the centre; extend a polygon, "
            "or add a zone with no polygons for the rest"
        )
    return [drawn.get(index, rest) for index in range(len(zones))]


def _drawn_shape(index: int, zone: ZoneSettings, place: PlaceSettings, watered: shapely.Geometry) -> shapely.Geometry:
    def shape_of(rings_m: list) -> shapely.Geometry:
        polygons = [shapely.make_valid(shapely.Polygon(ring)).buffer(0) for ring in rings_m]
        return reduce(shapely.symmetric_difference, polygons).intersection(watered)

    shape = shape_of([*zone.polygons_m, *(to_east_north_m(place, ring) for ring in zone.polygons)])
    if shape.area > 0:
        return shape
    swapped = zone.polygons and shape_of([to_east_north_m(place, np.fliplr(ring)) for ring in zone.polygons]).area > 0
    cause = "latitude and longitude are swapped; corners are [longitude, latitude]" if swapped else "check [place]"
    raise InputError(f"zones[{index}].polygons: {zone.name} lies outside the watered circle: {cause}")
