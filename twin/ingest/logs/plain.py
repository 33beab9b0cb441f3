"""A CSV with the twin's own column names, as `twin read` writes it or a person types it."""

import re

import numpy as np

from twin.errors import InputError
from twin.ingest.logs.series import BY_DEPTH, MEASURES, LogFile, Series, Span, usual_step_s
from twin.ingest.logs.stamps import Stamps
from twin.ingest.logs.table import find_table, plain_name, time_columns
from twin.models.column import Floats
from twin.times import DAY_S, HOUR_S

_BY_DEPTH = re.compile(r"(vwc|soil_temp)_?(\d{1,4}(?:[.,]\d+)?)_?cm(?:_c)?")
_SQUASHED = {name.replace("_", ""): name for name in MEASURES if name not in BY_DEPTH} | {"et0mm": "reference_et_mm"}


def _quantity(cell: str) -> tuple[str, float | None] | None:
    """`rain_mm`, `Rain (mm)` and `rainMm` are one name."""
    name = plain_name(cell)
    if match := _BY_DEPTH.fullmatch(name):
        return "vwc" if match[1] == "vwc" else "soil_temp_c", float(match[2].replace(",", "."))
    quantity = _SQUASHED.get(re.sub(r"[\W_]", "", name.replace("%", "pct")))
    return (quantity, None) if quantity else None


def read_plain(text: str) -> LogFile | None:
    table = find_table(text, lambda header: bool(time_columns(header)) and any(map(_quantity, header)))
    if table is None:
        return None
    stamps = table.stamps()
    log = LogFile([], table.notes, utc_offset_h=stamps.utc_offset_h or None)  # UTC says nothing of the place
    if stamps.timed and stamps.are_dates:
        log.notes.append("every time is 00:00, so each row is taken as the day that begins then")
    seen, unknown = set(), []
    for column, cell in enumerate(table.header):
        if key := _quantity(cell):
            if key in seen:
                raise InputError(f"the column {cell!r} comes twice")
            seen.add(key)
            log.series.append(_series(*key, table.numbers(column), stamps))
        elif cell and column not in time_columns(table.header):
            unknown.append(repr(cell[:40]))
    if unknown:
        log.notes.append(f"columns with unknown names are left out: {', '.join(unknown[:10])}")
    if ("reference_et_mm", None) in seen:
        log.reference_crop = "short"
    return log


def _series(quantity: str, depth_cm: float | None, values: Floats, stamps: Stamps) -> Series:
    """A time ends its interval. A date alone is that whole day, or the day of a reading by hand."""
    if not stamps.are_dates:
        return Series(quantity, stamps.seconds, values, Span.STEP, depth_cm, stamps.zoned)
    if quantity in BY_DEPTH and usual_step_s(stamps.seconds[np.isfinite(values)]) != DAY_S:
        return Series(quantity, stamps.seconds + HOUR_S, values, Span.MOMENT, depth_cm)
    return Series(quantity, stamps.seconds + DAY_S, values, Span.DAY, depth_cm)
