"""Maps of the field through the season, for the page's time slider. Half precision keeps a map near 25 kB."""

import sqlite3
from dataclasses import dataclass

import numpy as np

from twin.errors import InputError
from twin.models.column import Floats
from twin.times import HOUR_S

PROFILE_DEPTHS_CM = (5.0, 10.0, 20.0, 30.0, 45.0, 60.0, 80.0, 100.0, 125.0)
_EVERY_S = 6 * HOUR_S
_MAPS = 4
_BYTES_A_CELL = 2 * (_MAPS + len(PROFILE_DEPTHS_CM))


@dataclass(frozen=True)
class Frame:
    """The last axis is the cell, or in a cell's history the time."""

    time_s: int | Floats
    depletion_mm: Floats
    stress_line_mm: Floats
    available_mm: Floats
    irrigation_mm: Floats  # the season's
    vwc: Floats  # [depth, …]; NaN below the column


def write_frame(db: sqlite3.Connection, frame: Frame) -> None:
    """Every sixth hour's is kept. The others stand until the next replaces them."""
    maps = np.vstack([frame.depletion_mm, frame.stress_line_mm, frame.available_mm, frame.irrigation_mm, frame.vwc])
    db.execute("DELETE FROM frames WHERE time = ? AND time % ? != 0", (frame.time_s - HOUR_S, _EVERY_S))
    db.execute("INSERT OR REPLACE INTO frames VALUES (?, ?)", (frame.time_s, maps.T.astype("<f2").tobytes()))


def frame_times(db: sqlite3.Connection) -> list[int]:
    return [row[0] for row in db.execute("SELECT time FROM frames ORDER BY time")]


def read_frame(db: sqlite3.Connection, time_s: int) -> Frame:
    """The frame of that time, or the last before it."""
    row = db.execute("SELECT time, body FROM frames WHERE time <= ? ORDER BY time DESC LIMIT 1", (time_s,)).fetchone()
    if row is None:
        raise InputError("there is no map of the field that early")
    return _unpacked(row["time"], row["body"])


def cell_history(db: sqlite3.Connection, cell: int) -> Frame:
    """Frames from before a change in the number of cells are left out."""
    rows = db.execute(
        "SELECT time, substr(body, ?, ?) AS body FROM frames"
        " WHERE length(body) = (SELECT length(body) FROM frames ORDER BY time DESC LIMIT 1) ORDER BY time",
        (1 + cell * _BYTES_A_CELL, _BYTES_A_CELL),
    ).fetchall()
    return _unpacked(np.array([row["time"] for row in rows], dtype=float), b"".join(row["body"] for row in rows))


def _unpacked(time_s: int | Floats, body: bytes) -> Frame:
    maps = np.frombuffer(body, "<f2").reshape(-1, _BYTES_A_CELL // 2).T.astype(float)
    return Frame(time_s, maps[0], maps[1], maps[2], maps[3], maps[_MAPS:])
