"""InfluxQL for panels and alerts, which the SDK has no builder for."""

import json
from dataclasses import dataclass
from typing import Any, Self

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

from twin.display import Shown

DATASOURCE_UID = "pivot-twin-influx"
DATASOURCE = DataSourceRef("influxdb", DATASOURCE_UID)
FOLDER_UID = "pivot-twin"
FOLDER_TITLE = "Pivot Twin"

# The end of the dashboard's time range is its "now", so that a replayed season reads like a live one.
NOW_S = "${__to:date:seconds}"
UP_TO_NOW = f"time <= {NOW_S}s"

# A row is stamped with the end of its hour, so a day runs from just after one local midnight to the next.
BY_DAY = "GROUP BY time(1d, 1s) fill(none) tz('${__timezone}')"


def chosen(tag: str) -> str:
    """Matches the dashboard variable of a tag's name. Grafana's regex format keeps any name plain text."""
    return f'"{tag}" =~ /^${{{tag}:regex}}$/'


FIELD = chosen("field")
IN_RANGE = f"{FIELD} AND $timeFilter"


def in_unit(expression: str, shown: Shown) -> str:
    scaled = expression if shown.unit.scale == 1 else f"{expression} / {shown.unit.scale:.10g}"
    return f"{scaled} + {shown.unit.zero:g}" if shown.unit.zero else scaled


def select(columns: dict[str, str], rest: str) -> str:
    """`columns` maps each name to its expression."""
    return "SELECT " + ", ".join(f'{expression} AS "{name}"' for name, expression in columns.items()) + f" FROM {rest}"


def latest(table: str, columns: str, where: str = IN_RANGE, by: str = '"field"') -> str:
    """The newest row of each group, as a subquery. The first column must be one that every row has.

    A `last()` for each column would reach back to older rows for those that are missing.
    """
    first, *others = (f'"{column}"' for column in columns.split())
    return f'(SELECT {", ".join([f"last({first}) AS {first}", *others])} FROM "{table}" WHERE {where} GROUP BY {by})'


@dataclass
class Query(Dataquery, Builder[Dataquery]):
    """With an `alias`, Grafana reads the reply as time series of that name. Without, it reads one table."""

    influxql: str
    alias: str | None = None
    ref_id: str = "A"

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, object]:
        form = {"resultFormat": "time_series", "alias": self.alias} if self.alias else {"resultFormat": "table"}
        return {"refId": self.ref_id, "datasource": DATASOURCE, "rawQuery": True, "query": self.influxql, **form}


def document(builder: Builder) -> dict[str, Any]:
    return json.loads(json.dumps(builder.build(), cls=JSONEncoder))
