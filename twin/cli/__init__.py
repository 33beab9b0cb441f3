"""The `twin` command: parse, call, print. Each command imports what it needs when it runs, to start quickly."""

import os
import sys

from twin.cli.app import app
from twin.errors import InputError


def main() -> None:
    try:
        app()
    except BrokenPipeError:
        # `twin export … | head`: keep the interpreter's last flush from complaining too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except InputError as error:
        sys.exit(f"twin: {error}")
    except OSError as error:
        sys.exit(f"twin: {error.filename}: {error.strerror}" if error.filename else f"twin: {error}")
