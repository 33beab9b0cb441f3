from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.study.past import weather_log
from twin.errors import InputError
from twin.models.crops import CROPS
from twin.study.weather import crop_through, weather_of, whole_seasons

MAIZE = CROPS["maize"]


def with_gap(log, days):
    hours = slice(24 * days.start, 24 * days.stop)
    columns = {name: values.copy() for name, values in log.columns.items()}
    for values in columns.values():
        values[hours] = np.nan
    return replace(log, columns=columns)


def test_a_log_that_starts_in_the_afternoon_keeps_its_local_days():
    whole = weather_log()
    late = replace(whole, hour_end_s=whole.hour_end_s[15:], columns={k: v[15:] for k, v in whole.columns.items()})
    weather = weather_of(late)
    assert (weather.first_day, weather.days, weather.known[0]) == (date(2020, 5, 1), 130, False)
    assert np.array_equal(weather.hours["rain_mm"][1:].ravel(), whole.columns["rain_mm"][24:])


def test_a_gap_keeps_the_daily_cycle_of_temperature():
    weather = weather_of(with_gap(weather_log(), slice(20, 25)))
    assert weather.known.sum() == 125
    assert (weather.hours["air_temp_c"][20:25, 14] > weather.hours["air_temp_c"][20:25, 4] + 3).all()


def test_the_logs_own_reference_et_counts_only_for_its_own_surface():
    log = weather_log()
    weather = weather_of(replace(log, reference_et_mm=np.full(len(log.hour_end_s), 0.5), reference_crop="tall"))
    assert (weather.reference_et_mm("tall") == 0.5).all()
    assert np.array_equal(weather.reference_et_mm("short"), weather_of(log).reference_et_mm("short"))


def test_a_season_with_a_long_gap_is_left_out_and_named():
    weather = weather_of(with_gap(weather_log(days=500), slice(20, 40)))
    seasons, notes = whole_seasons(weather, MAIZE, "2026-05-01", "fao56")
    assert [(each.weather.first_day, each.weather.days) for each in seasons] == [(date(2021, 5, 1), 125)]
    assert notes == ["the season from 2020-05-01 lacks weather on 20 of 125 days, so it is left out"]


def test_a_season_may_cross_the_new_year():
    stages = [each.stage for each in crop_through(weather_of(weather_log()), MAIZE, "12-31").canopies[:6]]
    assert stages == ["late"] * 3 + ["bare"] * 3


def test_a_crop_on_degree_days_ripens_sooner_in_the_heat():
    log, crop = weather_log(days=200), replace(MAIZE, clock="degree_days")
    hot = replace(log, columns=log.columns | {"air_temp_c": log.columns["air_temp_c"] + 4})
    usual_days, hot_days = (
        whole_seasons(weather_of(each), crop, "05-01", "fao56")[0][0].weather.days for each in (log, hot)
    )
    assert hot_days < usual_days - 10


@pytest.mark.parametrize("column", ["rain_mm", "air_temp_c"])
def test_a_missing_column_is_named(column):
    log = weather_log()
    with pytest.raises(InputError, match=column):
        weather_of(replace(log, columns={key: values for key, values in log.columns.items() if key != column}))
