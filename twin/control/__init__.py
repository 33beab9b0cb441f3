"""From the state of the soil to a command that the pivot can obey."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twin.control.command import Command, Sector

if TYPE_CHECKING:
    from twin.control.controller import Controller
    from twin.control.situation import Decision, Outlook, Situation

__all__ = ["Command", "Controller", "Decision", "Outlook", "Sector", "Situation"]


def __getattr__(name: str) -> Any:
    """The rest load on first use, so that a reader of commands does not pay for numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'controller' if name == 'Controller' else 'situation'}"), name)
