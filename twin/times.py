"""Inside the twin a time is UTC seconds since 1970, and an hour is named by its end."""

import math
from datetime import UTC, datetime, tzinfo

HOUR_S = 3600
DAY_S = 86_400
# How long after its end an hour stays open for messages on their way.
GRACE_S = 120


def hour_end_s(time_s: float) -> int:
    """The end of the hour that holds a time. A stamp on the hour belongs to the hour that it ends."""
    return math.ceil(time_s / HOUR_S) * HOUR_S


def to_datetime(time_s: float, zone: tzinfo = UTC) -> datetime:
    return datetime.fromtimestamp(time_s, zone)


def iso(time_s: float, zone: tzinfo = UTC) -> str:
    return to_datetime(time_s, zone).isoformat(timespec="seconds")
