"""The map's frames and the charts' series, rounded and thinned so that a phone fetches them quickly."""

import math
import sqlite3
from datetime import datetime, time, timedelta, tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.field.field import Field
from twin.field.season import planted_s
from twin.models.column import Floats
from twin.store.database import closed_hour_s
from twin.store.frames import Frame, cell_history, frame_times, read_frame
from twin.times import DAY_S, HOUR_S, to_datetime

SPAN_DAYS = {"week": 7, "month": 30, "season": 366}
_MOST_POINTS = 750
_SD_TO_90_PCT = 1.645

Columns = dict[str, Floats]


def _rounded(values: ArrayLike, decimals: int = 2) -> list:
    return np.asarray(values, dtype=float).round(decimals).tolist()


def _start_s(field: Field, hour_s: int, span: str) -> int:
    """A season goes back to planting, and is never shorter than a month."""
    since_planting_s = max(hour_s - planted_s(field, hour_s), SPAN_DAYS["month"] * DAY_S)
    return hour_s - min(SPAN_DAYS[span] * DAY_S, since_planting_s)


def _frame_at(db: sqlite3.Connection, field: Field, time_s: int | None) -> Frame | None:
    """The last frame up to a time, unless it is from before the field's cells were changed."""
    times = [one for one in frame_times(db) if time_s is None or one <= time_s]
    frame = read_frame(db, times[-1]) if times else None
    return frame if frame and len(frame.depletion_mm) == field.cells.count else None


def map_frame(db: sqlite3.Connection, field: Field, time_s: int | None, depth: int) -> dict[str, Any] | None:
    """Every cell at a time, or at the last hour, with its water at one of the profile's depths."""
    if not (frame := _frame_at(db, field, time_s)):
        return None
    boom = db.execute("SELECT angle_deg, flow_l_s FROM pivot WHERE time = ?", (int(frame.time_s),)).fetchone()
    names = ("depletion_mm", "stress_line_mm", "available_mm", "irrigation_mm")
    return {
        "time": int(frame.time_s),
        "vwc": _rounded(frame.vwc[depth], 3),
        **{name: _rounded(getattr(frame, name), 1) for name in names},
        **dict(boom or {}),
    }


def one_cell(db: sqlite3.Connection, field: Field, cell: int | None, span: str) -> dict[str, Any] | None:
    """A cell's depletion over a span, and its profiles over the season. By default, the cell nearest to stress."""
    if not (latest := _frame_at(db, field, None)):
        return None
    if cell is None:
        cell = int(np.argmax(latest.depletion_mm - latest.stress_line_mm))
    history = cell_history(db, cell)
    times = np.asarray(history.time_s)
    in_span, in_season = (times >= _start_s(field, int(latest.time_s), one) for one in (span, "season"))
    return {
        "cell": cell,
        "past": {
            "time": times[in_span].tolist(),
            "depletion_mm": _rounded(history.depletion_mm[in_span]),
            "stress_line_mm": _rounded(history.stress_line_mm[in_span]),
        },
        "profiles": {"time": times[in_season].tolist(), "vwc": _rounded(history.vwc[:, in_season], 3)},
    }


def zone_histories(db: sqlite3.Connection, field: Field, span: str) -> dict[str, Any]:
    """Each zone's past, daily water and forecast, and the times at which the map can be shown."""
    if (hour_s := closed_hour_s(db)) is None:
        return {"zones": [], "frame_times": []}
    season_start_s, start_s = _start_s(field, hour_s, "season"), _start_s(field, hour_s, span)
    names = [row["zone"] for row in db.execute("SELECT zone FROM zones WHERE time = ? ORDER BY zone", (hour_s,))]
    step_s = HOUR_S * math.ceil((hour_s - start_s) / HOUR_S / _MOST_POINTS)
    past = _by_zone(
        db.execute(
            "SELECT zone, time, depletion_mm, depletion_mm - :z * depletion_sd_mm AS low_mm,"
            " depletion_mm + :z * depletion_sd_mm AS high_mm, stress_line_mm FROM zones"
            " WHERE time >= :start AND (time % :step = 0 OR time = :end) ORDER BY time",
            {"z": _SD_TO_90_PCT, "start": start_s, "step": step_s, "end": hour_s},
        )
    )
    forecast = _by_zone(
        db.execute(
            "SELECT zone, time, depletion_mm, low_mm, high_mm, stress_line_mm FROM forecast"
            " WHERE time > ? ORDER BY time",
            (hour_s,),
        )
    )
    days = _daily_water(db, field.local_zone, start_s, hour_s)
    return {
        "zones": [
            {
                "zone": name,
                "past": _lists(past[name]),
                "forecast": _lists(forecast.get(name, {})),
                "days": _lists(days[name]) if name in days else None,
            }
            for name in names
        ],
        "frame_times": [one for one in frame_times(db) if one >= season_start_s],
    }


def _lists(columns: Columns) -> dict[str, list]:
    return {name: _rounded(values) for name, values in columns.items()}


def _by_zone(rows: sqlite3.Cursor) -> dict[str, Columns]:
    """Rows that start with a zone, as each zone's columns."""
    names = [column[0] for column in rows.description][1:]
    grouped: dict[str, list[tuple]] = {}
    for row in rows:
        grouped.setdefault(row[0], []).append(row[1:])
    return {zone: dict(zip(names, np.array(some, dtype=float).T, strict=True)) for zone, some in grouped.items()}


def _daily_water(db: sqlite3.Connection, zone: tzinfo, start_s: int, end_s: int) -> dict[str, Columns]:
    """Each zone's rain and irrigation by local day. The hour that ends at midnight belongs to the day before."""
    first_day, last_day = (to_datetime(one, zone).date() for one in (start_s, end_s))
    days = (first_day + timedelta(days=count) for count in range((last_day - first_day).days + 2))
    midnights_s = np.array([datetime.combine(day, time(), zone).timestamp() for day in days])
    wet_hours = db.execute(
        "SELECT zone, time, rain_mm, irrigation_mm FROM zones WHERE time > ? AND (rain_mm > 0 OR irrigation_mm > 0)",
        (midnights_s[0],),
    )
    daily = {}
    for name, hours in _by_zone(wet_hours).items():
        day = np.searchsorted(midnights_s, hours["time"] - HOUR_S / 2) - 1
        totals = {
            column: np.bincount(day, np.nan_to_num(hours[column]), len(midnights_s) - 1).astype(float)
            for column in ("rain_mm", "irrigation_mm")
        }
        daily[name] = {"noon": (midnights_s[1:] + midnights_s[:-1]) / 2, **totals}
    return daily
