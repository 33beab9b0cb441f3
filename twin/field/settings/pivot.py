"""`[pivot]`: the machine."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from twin.field.settings.base import Table

MOST_SECTORS = 360
MOST_SECTIONS = 48


class SectionSettings(Table):
    """A length of boom whose valves pulse together. It starts where the one before it ends."""

    outer_radius_m: float = Field(gt=0, le=1200)
    flow_l_s: float = Field(gt=0, le=500)
    wetted_diameter_m: float = Field(ge=1, le=120)


class PumpSettings(Table):
    min_flow_l_s: float = Field(0.0, ge=0)
    max_flow_l_s: float | None = Field(None, gt=0)  # None: enough for all sections at once

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_flow_l_s is not None and self.min_flow_l_s > self.max_flow_l_s:
            raise ValueError("min_flow_l_s is above max_flow_l_s")
        return self


class PivotSettings(Table):
    machine: Literal["uniform", "speed", "zone", "dwell"] = "zone"
    sections: tuple[SectionSettings, ...] = Field(min_length=1, max_length=MOST_SECTIONS)
    sectors: int = Field(120, ge=1, le=MOST_SECTORS)
    # A part circle runs clockwise from start_deg to end_deg.
    start_deg: float = Field(0.0, ge=0, lt=360)
    end_deg: float = Field(360.0, ge=0, le=360)
    direction: Literal["forward", "reverse"] = "forward"
    top_speed_m_min: float = Field(gt=0, le=30)  # of the last tower, at 100% timer
    min_duty_pct: float = Field(10.0, ge=0, le=100)
    spray_loss_pct: float | None = Field(None, ge=0, le=50)  # None: from the weather
    pump: PumpSettings = PumpSettings()

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if any(inner.outer_radius_m >= outer.outer_radius_m for inner, outer in pairwise(self.sections)):
            raise ValueError("sections: outer_radius_m must grow from each section to the next")
        if self.pump.min_flow_l_s > sum(section.flow_l_s for section in self.sections):
            raise ValueError("pump.min_flow_l_s is more than all the sections can spray")
        return self

    @property
    def arc_deg(self) -> float:
        return (self.end_deg - self.start_deg) % 360 or 360.0
