"""Amounts on the command line: a number, with or without its unit."""

import math
import re

from twin.errors import InputError
from twin.units import Measure

_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*([^\d,.].*?)?\s*")


def parse_amount(text: str, option: str, measure: Measure, usual_unit: str) -> float:
    """In the twin's own unit. A bare number is in `usual_unit`."""
    match = _AMOUNT.fullmatch(text[:80])
    if not match or not math.isfinite(number := float(match[1])):
        raise InputError(f"{option}: {text[:80]!r} should be a number with a decimal point, such as 1.5{usual_unit}")
    try:
        return measure.unit(match[2] or usual_unit).to_metric(number)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
