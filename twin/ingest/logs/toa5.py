"""Campbell Scientific's TOA5: a line about the logger, then the fields' names, units and processing."""

import re

from twin.ingest.campbell import recognise
from twin.ingest.logs.series import BY_DEPTH, LogFile, Series, Span, usual_step_s
from twin.ingest.logs.table import Table, find_table, plain_name
from twin.times import DAY_S


def read_toa5(text: str) -> LogFile | None:
    """A stamp ends its interval, so a daily record of 2 May 00:00 is the weather of 1 May."""
    if not re.search(r"^\W{0,4}(?:TOA5|TS\W{1,8}RN)\b", text[:100_000], re.IGNORECASE | re.MULTILINE):
        return None
    table = find_table(text, lambda header: "timestamp" in map(plain_name, header))
    if table is None:
        return None
    unit_row, process_row = _take_heading(table), _take_heading(table)
    table.keep([row not in (unit_row, process_row) for row in table.rows])  # appended downloads repeat them
    stamps = table.stamps()
    averaged = Span.DAY if usual_step_s(stamps.seconds) == DAY_S else Span.STEP
    log = LogFile([], table.notes)
    for column, name in enumerate(table.header):
        field = recognise(name, unit_row[column], process_row[column])
        if field is None or (field.quantity == "soil_temp_c" and field.depth_cm is None):
            continue
        if field.unit is None:
            log.notes.append(f"{name} is left out: {unit_row[column]!r}, {process_row[column]!r} is not understood")
        elif field.quantity == "vwc" and field.depth_cm is None:
            log.notes.append(f"{name} is left out, having no depth; name it like VWC_30cm")
        else:
            values = field.unit.to_metric(table.numbers(column))
            span = Span.MOMENT if field.sampled else averaged
            depth_cm = field.depth_cm if field.quantity in BY_DEPTH else None
            rank = int(field.sampled or field.quantity == "solar_mj_m2")
            log.series.append(Series(field.quantity, stamps.seconds, values, span, depth_cm, stamps.zoned, rank))
    return log


def _take_heading(table: Table) -> list[str]:
    """The next row, if it is not yet a record."""
    if table.rows and not re.search(r"\d", table.rows[0][table.find("timestamp") or 0]):
        del table.lines[0]
        return table.rows.pop(0)
    return [""] * len(table.header)
