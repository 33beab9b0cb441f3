"""`twin read`."""

import sys

from twin.cli.log_options import Elevation, FirstDay, LastDay, Lat, Logs, Lon, UtcOffset, load_logs


def read(
    logs: Logs,
    lat: Lat = None,
    lon: Lon = None,
    elevation: Elevation = None,
    utc_offset: UtcOffset = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
) -> None:
    """Print station logs as one clean hourly CSV."""
    from twin.ingest.logs.write import csv_lines

    sys.stdout.writelines(csv_lines(load_logs(logs, lat, lon, elevation, utc_offset, first_day, last_day)))
