"""Whether a field's latitude, longitude and time zone can all be true."""

import math
import re
from datetime import datetime, timedelta
from functools import cache
from importlib.resources import files

from twin.field.settings.place import PlaceSettings

FARMED_LATITUDES = (-56.0, 72.0)
_EARTH_RADIUS_KM = 6371.0
_ZONE_REACH_KM = 2500.0
_CLOCK_FROM_SUN_H = 3.5  # western China's is three hours ahead


def compass_text(latitude: float, longitude: float) -> str:
    return f"{abs(latitude):.4f}° {'S' if latitude < 0 else 'N'}, {abs(longitude):.4f}° {'W' if longitude < 0 else 'E'}"


def slips(latitude: float, longitude: float) -> dict[str, tuple[float, float]]:
    """What was meant, under each of the usual mistakes."""
    meant = {
        "the longitude has the wrong sign (west is negative)": (latitude, -longitude),
        "latitude and longitude are swapped": (longitude, latitude),
        "the latitude has the wrong sign (south is negative)": (-latitude, longitude),
    }
    return {slip: point for slip, point in meant.items() if abs(point[0]) <= 90}


def distance_km(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Between two points given as latitude and longitude, on a sphere."""
    north_1, east_1, north_2, east_2 = map(math.radians, (*first, *second))
    cosine = math.sin(north_1) * math.sin(north_2) + math.cos(north_1) * math.cos(north_2) * math.cos(east_1 - east_2)
    return _EARTH_RADIUS_KM * math.acos(max(-1.0, min(cosine, 1.0)))


def nearest_time_zone(place: PlaceSettings) -> str:
    """The zone with the nearest main city: the right part of the world, but often not the right zone."""
    cities = _zone_cities()
    return min(cities, key=lambda zone: distance_km(cities[zone], (place.latitude, place.longitude)))


def misplacement(place: PlaceSettings) -> str | None:
    """Why the field cannot be where its settings put it."""
    point = (place.latitude, place.longitude)
    here = compass_text(*point)
    if not FARMED_LATITUDES[0] <= place.latitude <= FARMED_LATITUDES[1]:
        return f"{here} is too near the pole to farm: are latitude and longitude swapped?"
    city = _zone_cities().get(place.time_zone or "")
    if city and (away_km := distance_km(city, point)) > _ZONE_REACH_KM:
        slip, meant = min(slips(*point).items(), key=lambda item: distance_km(city, item[1]))
        if distance_km(city, meant) < min(_ZONE_REACH_KM, away_km / 2):
            return f"{here} is far from the time zone {place.time_zone}: probably {slip}."
    winter, summer = (datetime(2025, month, 15, tzinfo=place.local_zone).utcoffset() for month in (1, 7))
    standard_h = min(winter or timedelta(), summer or timedelta()) / timedelta(hours=1)
    if (apart_h := abs((standard_h - place.longitude / 15 + 12) % 24 - 12)) > _CLOCK_FROM_SUN_H:
        return (
            f"The sun at {here} is {apart_h:.0f} hours from the clock of {place.local_zone}: check the time zone, "
            "the longitude's sign (west is negative), and that latitude and longitude are not swapped."
        )
    return None


@cache
def _zone_cities() -> dict[str, tuple[float, float]]:
    """The time zone database gives each zone's main city as ±DDMM±DDDMM, sometimes with seconds."""
    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"^\w\w\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", table, re.MULTILINE)
    return {row[4]: (_degrees(*row[:2]), _degrees(*row[2:4])) for row in rows}


def _degrees(whole: str, minutes: str) -> float:
    return float(whole) + math.copysign(int(minutes) / 60, float(whole))
