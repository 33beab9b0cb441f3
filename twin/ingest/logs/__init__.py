"""Station logs of any known format, joined into one table of hours."""

from twin.ingest.logs.join import read_logs
from twin.ingest.logs.log import LogOptions, StationLog

__all__ = ["LogOptions", "StationLog", "read_logs"]
