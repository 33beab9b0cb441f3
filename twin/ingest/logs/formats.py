"""Recognising a log by its content."""

from collections.abc import Callable
from pathlib import Path

from twin.errors import InputError
from twin.ingest.logs import scan
from twin.ingest.logs.clean import clean
from twin.ingest.logs.series import LogFile
from twin.text import read_text

MAX_FILE_BYTES = 200_000_000

# A reader returns None for text that is not in its format.
_READERS: dict[str, Callable[[str], LogFile | None]] = {
    "SCAN Report Generator": scan.read_report,
    "legacy SCAN": scan.read_legacy,
}


def read_file(path: Path | str) -> LogFile:
    text = read_text(path, MAX_FILE_BYTES)
    try:
        log = _recognise(text)
        log.series = clean(log)
        if not log.series:
            raise InputError("it has no values of weather, irrigation or soil water")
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
