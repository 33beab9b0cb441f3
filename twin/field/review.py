"""Likely mistakes in a field that loads all the same."""

from twin.field.field import Field


def review(field: Field) -> list[str]:
    """One plain sentence for each doubt, in the field's own units."""
    if field.settings.place.time_zone is None and field.settings.place.utc_offset_h is None:
        return ["No place.time_zone is set, so local time is taken from the longitude, with no summer time."]
    return []
