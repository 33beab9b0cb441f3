"""A table of worded cells, for a terminal or a page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1  # this many columns, from the left, hold words; the rest hold numbers

    def text(self) -> str:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        aligns = "<" * self.words + ">" * (len(widths) - self.words)
        lines = ("  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, aligns, widths, strict=True)) for row in rows)
        return "\n".join([self.title, *(f"  {line}".rstrip() for line in lines)])

    def html(self) -> str:
        rows = [self._row("th", self.header), *(self._row("td", row) for row in self.rows)]
        return f"<table><caption>{escape(self.title)}</caption>{''.join(rows)}</table>"

    def _row(self, tag: str, cells: Sequence[str]) -> str:
        kinds = ("words" if index < self.words else "number" for index in range(len(cells)))
        inner = (f'<{tag} class="{kind}">{escape(cell)}</{tag}>' for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(inner)}</tr>"


def number(value: float, decimals: int, undefined: str = "-") -> str:
    return f"{value:z,.{decimals}f}" if math.isfinite(value) else undefined


def json_number(value: float, decimals: int) -> float | None:
    """JSON has no NaN."""
    return round(float(value), decimals) + 0.0 if math.isfinite(value) else None
