"""Putting one series on the table's hours."""

from dataclasses import dataclass

import numpy as np

from twin.ingest.logs.series import AMOUNTS, BY_DEPTH, Series, Span
from twin.models.column import Bools, Floats, Ints
from twin.times import DAY_S, HOUR_S


def hour_number(end_s: Ints) -> Ints:
    """The hour since 1970 that a stamp falls in, counted by its end."""
    return -(-end_s // HOUR_S)


def hours_covered(series: Series) -> int:
    """How many hours each value speaks for. Stamps at uneven times are events, each in its own hour."""
    if series.span is Span.DAY:
        return 24
    step_s = series.step_s
    if series.span is Span.MOMENT or series.quantity in (*BY_DEPTH, "irrigation_mm") or len(series.end_s) < 4:
        return 1
    even = step_s <= DAY_S and step_s % HOUR_S == 0 and np.mean(np.diff(series.end_s) != step_s) <= 0.25
    return step_s // HOUR_S if even else 1


@dataclass(frozen=True)
class Hours:
    """`count` consecutive hours from the hour numbered `first`, which hold every series placed on them."""

    first: int
    count: int

    @property
    def end_s(self) -> Ints:
        return (self.first + np.arange(self.count, dtype=np.int64)) * HOUR_S

    def blank(self) -> Floats:
        return np.full(self.count, np.nan)

    def spans(self, series: Series) -> tuple[Ints, Floats]:
        """For each value that is not missing, the indices of its hours [value, hour], and the value."""
        known = np.isfinite(series.values)
        last = hour_number(series.end_s[known]) - self.first
        return last[:, None] + np.arange(1 - hours_covered(series), 1), series.values[known]

    def place(self, series: Series) -> Floats:
        """Amounts add up, weather is averaged, and a soil sensor gives its last reading of the hour."""
        index, values = self.spans(series)
        placed = self.blank()
        if series.quantity in BY_DEPTH:
            last = np.append(np.diff(index[:, -1]) > 0, True)
            placed[index[last]] = values[last, None]
            return placed
        width = index.shape[1]
        counts = np.bincount(index.ravel(), minlength=self.count)
        sums = np.bincount(index.ravel(), np.repeat(values, width), self.count)
        filled: Bools = counts > 0
        placed[filled] = sums[filled] / (width if series.quantity in AMOUNTS else counts[filled])
        return placed
