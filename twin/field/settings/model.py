"""`[model]`: the physics and the filter."""

from typing import Literal

from pydantic import Field

from twin.field.settings.base import Table
from twin.models.column import Curve


class ModelSettings(Table):
    column: Literal["richards", "pome", "bucket"] = "richards"
    curve: Curve = "van_genuchten"
    infiltration: Literal["green_ampt", "philip", "curve_number", "average", "ross"] = "green_ampt"
    roots: Literal["linear", "wu", "ojha_rai"] = "linear"
    evaporation: Literal["fao56", "leaf_area"] = "fao56"
    depth_cm: float = Field(150.0, ge=30, le=300)
    members: int = Field(32, ge=4, le=256)
    assimilate: bool = True
    seed: int = Field(0, ge=0)
