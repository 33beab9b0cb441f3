"""Recognising a log by its content."""

from collections.abc import Callable
from pathlib import Path

from twin.errors import InputError
from twin.ingest.logs import awdb, plain, pyfao56, scan, toa5, uscrn
from twin.ingest.logs.clean import clean
from twin.ingest.logs.log import LogOptions
from twin.ingest.logs.series import LogFile
from twin.text import read_text

MAX_FILE_BYTES = 200_000_000

# A reader returns None for text that is not in its format.
_READERS: dict[str, Callable[[str], LogFile | None]] = {
    "AWDB JSON": awdb.read_awdb,
    "Campbell TOA5": toa5.read_toa5,
    "USCRN hourly02": uscrn.read_uscrn,
    "SCAN Report Generator": scan.read_report,
    "legacy SCAN": scan.read_legacy,
    "pyfao56": pyfao56.read_pyfao56,
    "or a CSV with a column time and others such as rain_mm and vwc_10cm": plain.read_plain,
}


def read_file(path: Path | str) -> LogFile:
    text = read_text(path, MAX_FILE_BYTES)
    try:
        log = _recognise(text.replace("\xa0", " "))
        log.series = clean(log)
        if not log.series:
            raise InputError("; ".join(["it has no values of weather, irrigation or soil water", *log.notes[:3]]))
        # The same bounds hold for a position in a file as for one in the options.
        LogOptions(log.latitude_deg, log.longitude_deg, log.elevation_m, log.utc_offset_h)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    log.notes = [f"{path}: {note}" for note in dict.fromkeys(log.notes)]
    return log


def _recognise(text: str) -> LogFile:
    if not text.strip():
        raise InputError("the file is empty")
    for reader in _READERS.values():
        if log := reader(text):
            return log
    raise InputError(f"not a log in a known format: {', '.join(_READERS)}")
