"""`[control]`: when and how much to water."""

from typing import Literal

from twin.field.settings.base import Table


class ControlSettings(Table):
    mode: Literal["advise", "auto"] = "advise"
