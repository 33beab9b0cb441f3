"""The options of every command that takes logs."""

import sys
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from twin.ingest.logs import StationLog

_PANEL = "Logs"


def _parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2016-05-01") from None


def day_option(flag: str, help_text: str) -> typer.models.OptionInfo:
    return typer.Option(flag, parser=_parse_day, metavar="YYYY-MM-DD", help=help_text, rich_help_panel=_PANEL)


Logs = Annotated[list[Path], typer.Argument(metavar="LOG...", help="Station files, joined by time.")]
OptionalLogs = Annotated[list[Path] | None, typer.Argument(metavar="[LOG...]", help="Station files, joined by time.")]
Lat = Annotated[float | None, typer.Option("--lat", help="Latitude, degrees north.", rich_help_panel=_PANEL)]
Lon = Annotated[float | None, typer.Option("--lon", help="Longitude, degrees east.", rich_help_panel=_PANEL)]
Elevation = Annotated[float | None, typer.Option("--elevation", help="Elevation, metres.", rich_help_panel=_PANEL)]
UtcOffset = Annotated[
    float | None,
    typer.Option("--utc-offset", help="Hours ahead of UTC of stamps without a zone: -6.", rich_help_panel=_PANEL),
]
FirstDay = Annotated[date | None, day_option("--from", "The first local day.")]
LastDay = Annotated[date | None, day_option("--to", "The last local day, included.")]


def load_logs(
    paths: Iterable[Path],
    lat: float | None = None,
    lon: float | None = None,
    elevation: float | None = None,
    utc_offset: float | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> "StationLog":
    """Reads the logs, and prints their notes on standard error."""
    from twin.ingest.logs import LogOptions, read_logs

    log = read_logs(paths, LogOptions(lat, lon, elevation, utc_offset, first_day, last_day))
    for note in log.notes:
        print(f"note: {note}", file=sys.stderr)
    return log
