import sys
from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the field's settings and data will live.")],
    example: Annotated[bool, typer.Option("--example", help="Write the example field.")] = False,
) -> None:
    """Write DIR/field.toml."""
    from twin.field.example import example_toml

    if not example:
        raise InputError("give --example, and then edit the file")
    path = folder / "field.toml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(example_toml())
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    print(f"Wrote {path}", file=sys.stderr)
