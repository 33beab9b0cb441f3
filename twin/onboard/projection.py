"""Between a map's own coordinates and longitude and latitude on WGS 84."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from twin.errors import InputError
from twin.models.column import Floats

# Degrees on these datums (WGS 84, NAD83, ETRS89) agree to a metre or two, and need no library.
_PLAIN_CODE = re.compile(r"(?:.*EPSG[:/\d.]*[:/])?(?:4326|4269|4258)|.*CRS:?84", re.IGNORECASE)
_PLAIN_WKT = re.compile(
    r'GEOGCS\["[^"]*",\s*DATUM\["(?:D_)?(?:WGS_1984|North_American_(?:Datum_)?1983|ETRS_1989)"'
    r'.*PRIMEM\["Greenwich".*UNIT\["degree"',
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class Projection:
    """Both functions take and give [point, (x, y)], with east first."""

    name: str
    to_degrees: Callable[[Floats], Floats]
    from_degrees: Callable[[Floats], Floats]


DEGREES = Projection("longitude and latitude", np.asarray, np.asarray)


def projection_of(description: str) -> Projection:
    """From a code such as EPSG:32616, or the text of a .prj file."""
    description = description.strip()
    if _PLAIN_CODE.fullmatch(description[:100]) or _PLAIN_WKT.match(description[:1000]):
        return DEGREES
    try:
        import pyproj
    except ImportError:
        raise InputError(
            "its projection needs the maps extra: run `pip install '.[maps]'` in the project's folder, "
            "or save the map in longitude and latitude (WGS 84)"
        ) from None
    try:
        system = pyproj.CRS.from_user_input(description)
        # A "ballpark" transformation ignores the datum, and can be hundreds of metres out.
        change = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"its projection ({description[:60]!r}) is not a known one; name it with --crs, such as --crs EPSG:32616"
        ) from None

    def move(points: Floats, direction: str) -> Floats:
        return np.column_stack(change.transform(points[:, 0].tolist(), points[:, 1].tolist(), direction=direction))

    return Projection(system.name, partial(move, direction="FORWARD"), partial(move, direction="INVERSE"))
