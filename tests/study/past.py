"""Made-up years on the small field."""

from datetime import date
from functools import cache

from simulators.weather import generate_weather
from tests.small_field import small_field
from twin.ingest.logs.write import csv_lines

# A season short enough to run many times.
QUICK_CROP = {"stage_days": [5, 10, 15, 10], "planted": "06-01"}


@cache
def weather_log(first_day=date(2020, 5, 1), days=130, seed=0):
    field = small_field()
    return generate_weather(field.ground.place, field.local_zone, first_day, days, seed)


def write_log(folder, log, name="log.csv"):
    (folder / name).write_text("".join(csv_lines(log)))
    return folder / name
