import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.options import log_to_stderr, stop_signal

_BEAT_S = 5.0


class Clock(StrEnum):
    WALL = "wall"
    MESSAGES = "messages"


def run(
    field_files: Annotated[list[Path], typer.Argument(metavar="FIELD.toml...", help="One file for each field.")],
    clock: Annotated[
        Clock, typer.Option(help="With 'messages' the wall clock plays no part: for replays.")
    ] = Clock.WALL,
) -> None:
    """Run the twin of one or more fields, until Ctrl-C or SIGTERM."""
    stop = stop_signal()
    from twin.errors import InputError
    from twin.links import page_address
    from twin.service import Posting, Service
    from twin.service.systemd import notify

    log_to_stderr()
    postings, mistakes = [], {}
    for path in field_files:
        try:
            postings.append(Posting.of(path))
        except InputError as mistake:
            mistakes[str(path)] = str(mistake)
    if not postings:
        raise InputError("\n".join(mistakes.values()))

    wall = time.time if clock is Clock.WALL else None
    with Service(postings, page_address(postings[0].field.settings), wall, mistakes) as service:
        print(f"The page is at {service.page_url}", file=sys.stderr)
        notify("READY=1")
        while not stop.wait(_BEAT_S):
            if service.is_responsive():
                notify("WATCHDOG=1")
        notify("STOPPING=1")
