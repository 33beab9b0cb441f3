"""scipy and matplotlib, which an edge box does without, imported when they are first needed."""

from importlib import import_module
from io import StringIO
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from twin.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def import_extra(module: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs {package}: run `pip install '.[study]'` in the checkout") from None


def check_plot_path(path: Path | None, suffixes: tuple[str, ...] = PLOT_SUFFIXES) -> None:
    """Refuses, before a long run, a plot or report that could not be written after it."""
    if path is None:
        return
    import_extra("matplotlib.figure", "drawing a plot")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


def new_figure(width_in: float, height_in: float) -> "Figure":
    """A figure that needs no display. Write it with its `savefig`."""
    return import_extra("matplotlib.figure", "drawing a plot").Figure((width_in, height_in), 120, layout="constrained")


def inline_svg(figure: "Figure") -> str:
    """An `<svg>` element for a page; the same figure gives the same text."""
    text = StringIO()
    with import_module("matplotlib").rc_context({"svg.hashsalt": "twin", "svg.fonttype": "none"}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "<svg" + text.getvalue().partition("<svg")[2]
