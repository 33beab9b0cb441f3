"""Column models by name. Each is imported when it is asked for, since numba is slow to load."""

from functools import partial
from importlib import import_module

from twin.errors import InputError
from twin.models._checks import require_one_of
from twin.models.column import ColumnModel

COLUMN_MODELS = ("richards", "pome", "bucket")
INFILTRATION_MODELS = ("green_ampt", "philip", "curve_number", "average", "ross")


def column_model(
    name: str, infiltration: str = "green_ampt", curve_number: float | None = None, compensation: str = "jarvis"
) -> ColumnModel:
    """The model of this name, with the options of `bucket.advance`.

    Richards's equation is its own infiltration model, Ross's, so there the default and "ross" mean the same.
    """
    check_choice(name, infiltration, compensation)
    advance = import_module(f"twin.models.{name}").advance
    if name == "richards":
        return advance
    options = {} if curve_number is None else {"curve_number": curve_number}
    return partial(advance, infiltration=infiltration, compensation=compensation, **options)


def check_choice(name: str, infiltration: str = "green_ampt", compensation: str = "jarvis") -> None:
    """Refuses an option that the model would not act on."""
    require_one_of("column", name, COLUMN_MODELS)
    require_one_of("infiltration", infiltration, INFILTRATION_MODELS)
    if name != "richards" and infiltration == "ross":
        raise InputError('infiltration "ross" solves Richards\'s equation, so it needs column = "richards"')
    if name == "richards" and infiltration not in ("green_ampt", "ross"):
        raise InputError(
            f'infiltration "{infiltration}" needs column = "bucket" or "pome": Richards has its own, "ross"'
        )
    if name == "richards" and compensation != "jarvis":
        raise InputError(f'compensation "{compensation}" needs column = "bucket" or "pome"')
