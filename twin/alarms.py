"""Something that an operator should know now."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Alarm:
    kind: str  # a short, stable name; one alarm of a kind is active at a time
    text: str  # in a grower's words
