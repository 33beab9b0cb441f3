"""What every format makes of a message: values as they were sent, each with its name and unit."""

import re
from dataclasses import dataclass, field
from typing import Any

from twin.errors import InputError
from twin.field.sources import MEASURES
from twin.units import SAME, Unit

MOST_RECORDS = 1000


@dataclass(frozen=True)
class Sent:
    name: str  # the device's own
    value: Any
    unit: Unit | None = SAME  # None for a probe's number that only a calibration gives a meaning
    scale: float = 1.0
    offset: float = 0.0


@dataclass
class Record:
    """One moment's values. A key is one of `fields`, and has a value for each depth, or else just one."""

    body: Any  # where the paths of `fields` start
    time: Any = None
    values: dict[str, list[Sent]] = field(default_factory=dict)

    def take(self, key: str, unit: str | None, *names: str) -> None:
        """Notes the values of these names, if the body has any of them."""
        if any(name in self.body for name in names):
            self.values[key] = [Sent(name, self.body.get(name), unit_of(key, unit)) for name in names]


def unit_of(key: str, spelling: str | None) -> Unit | None:
    measure = MEASURES[key]
    if measure is None:
        return SAME
    return measure.unit(spelling) if spelling else None


def look_up(document: Any, path: str) -> Any:
    """The value at a path such as `soil.levels[0].vwc`, or None. `.` is the whole document."""
    if isinstance(document, dict) and path in document:
        return document[path]  # the key itself may have dots
    for step in re.findall(r"[^.\[\]]+", path):
        if isinstance(document, dict):
            document = document.get(step)
        elif isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        else:
            return None
    return document


def as_object(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} should be a JSON object")
    return value


def as_list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{what} should be a list")
    if len(value) > MOST_RECORDS:
        raise InputError(f"{what} has {len(value):,} entries; the limit is {MOST_RECORDS:,}")
    return value


def quoted(value: Any) -> str:
    """A device's value, short enough for a message."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "an object"
    return "a huge number" if isinstance(value, int) and abs(value) > 1e30 else f"{value!r:.40}"
