"""From the state of the soil to a command that the pivot can obey."""

from twin.control.command import Command, Sector
from twin.control.controller import Controller
from twin.control.situation import Decision, Outlook, Situation

__all__ = ["Command", "Controller", "Decision", "Outlook", "Sector", "Situation"]
