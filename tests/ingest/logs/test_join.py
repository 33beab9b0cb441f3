from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose

from tests.ingest.logs import samples
from twin.errors import InputError
from twin.ingest.logs.write import csv_lines
from twin.times import iso


def plain(name, values, step_h=1.0):
    start = datetime.fromisoformat("2020-06-14")
    rows = (f"{start + timedelta(hours=step_h * row)},{value}\n" for row, value in enumerate(values, 1))
    return f"time,{name}\n{''.join(rows)}"


@pytest.mark.parametrize("order", [1, -1])
def test_hours_win_over_days_and_their_gaps_share_what_is_left(read, order):
    log = read(*[samples.REPORT_DAILY, plain("rain_mm", [10, "", 4])][::order], utc_offset_h=0)
    assert_allclose(log.columns["rain_mm"], [0] * 24 + [10, 1, 4] + [1] * 21)


def test_hours_that_exceed_their_days_total_leave_nothing_for_the_gaps(read):
    log = read(samples.REPORT_DAILY, plain("rain_mm", [40]), utc_offset_h=0)
    assert_allclose(log.columns["rain_mm"][24:], [40] + [0] * 23)


def test_daily_means_of_water_content_are_never_mixed_with_readings(read):
    log = read(samples.REPORT_DAILY, samples.REPORT_HOURLY)
    assert list(log.probe_depths_cm) == [5, 100]
    assert np.isfinite(log.vwc).sum() == 5
    assert "vwc" not in log.daily


def test_overlapping_files_count_rain_once(read):
    log = read(plain("rain_mm", [1, 2]), plain("rain_mm", [1, 2, 3]), utc_offset_h=0)
    assert_allclose(log.columns["rain_mm"], [1, 2, 3])


def test_a_time_that_comes_twice_with_other_values_is_noted(read):
    log = read(plain("rain_mm", [1, 2]) + "2020-06-14 01:00,5\n", utc_offset_h=0)
    assert_allclose(log.columns["rain_mm"], [5, 2])
    assert "first 2020-06-14T01:00:00, come twice" in log.notes[0]


@pytest.mark.parametrize("utc_offset_h", [-6, 0, 5.5, 12.75])
def test_a_local_day_is_the_hours_ending_01_to_24(read, utc_offset_h):
    day = date(2020, 6, 14)
    log = read(samples.REPORT_DAILY, utc_offset_h=utc_offset_h, first_day=day, last_day=day)
    assert_allclose(log.columns["rain_mm"], [1.5] * 24)
    assert iso(log.hour_end_s[0] + utc_offset_h * 3600).startswith("2020-06-14T01")
    assert not (log.hour_end_s % 3600).any()


def test_days_outside_the_logs_are_refused_with_the_days_that_they_have(read):
    with pytest.raises(InputError, match="from 2020-06-13 to 2020-06-14"):
        read(samples.REPORT_DAILY, first_day=date(2021, 1, 1))


@pytest.mark.parametrize(
    ("totals", "rain_mm"),
    [
        ([87.2, 0, 0.2], [0, 0.2]),
        ([8, 3, 3], [3, 0]),
        ([200, 197.5, 200, 202.5], [0, 0, 2.5]),
        ([200, 0, 201], [0, 1]),
        ([200, "", 203], [nan, 3]),
    ],
)
def test_a_rain_counter(read, totals, rain_mm):
    found = read(plain("rain_total_mm", totals), utc_offset_h=0).columns["rain_mm"]
    assert_allclose(found[np.isfinite(found)], [value for value in rain_mm if value is not nan], atol=1e-9)


def test_irrigations_stay_in_their_own_hours(read):
    log = read(plain("irrigation_mm", [5, 5, 5, 5], step_h=3), utc_offset_h=0)
    assert_allclose(log.columns["irrigation_mm"], [5, 0, 0, 5, 0, 0, 5, 0, 0, 5])


@given(st.lists(st.integers(0, 50), min_size=1, max_size=60), st.sampled_from([0.25, 0.5, 1, 1.5, 3, 24, 48]))
def test_no_rain_is_gained_or_lost_at_any_time_step(read, amounts, step_h):
    log = read(plain("rain_mm", amounts, step_h), utc_offset_h=-3.5)
    assert np.nansum(log.columns["rain_mm"]) == pytest.approx(sum(amounts))
    assert (np.diff(log.hour_end_s) == 3600).all()


@pytest.mark.parametrize("name", samples.ALL)
def test_the_clean_csv_reads_back_as_itself(read, name):
    written = "".join(csv_lines(read(samples.ALL[name], utc_offset_h=-6)))
    assert "".join(csv_lines(read(written))) == written
