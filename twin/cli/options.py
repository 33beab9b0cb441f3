"""What several commands share."""

import logging
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

FieldFile = Annotated[Path, typer.Argument(metavar="FIELD.toml", help="The field's settings.")]


def log_to_stderr(level: int = logging.INFO) -> None:
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("twin").setLevel(level)


def stop_signal() -> threading.Event:
    """Set by Ctrl-C or SIGTERM, in place of their usual abrupt end."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop
