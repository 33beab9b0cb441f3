from datetime import UTC, datetime

import numpy as np
import pytest
import refet
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.errors import InputError
from twin.models.reference_et import HISTORY_H, Place, daily_et0_mm, extraterrestrial_w_m2, hourly_et0_mm, wind_at_2m

TONEY = Place(35, -86, 250)  # integers, which crash refet


def epoch_s(*when):
    return int(datetime(*when, tzinfo=UTC).timestamp())


def summer(days=4, clearness=0.6):
    """From midnight in Toney on 15 June: 19 to 31 °C, and a dew point of 19."""
    hour_end_s = epoch_s(2016, 6, 15, 7) + 3600 * np.arange(24 * days)
    temp_c = 25 + 6 * np.cos((np.arange(24 * days) - 14) * np.pi / 12)
    humidity_pct = 100 * refet.calcs.sat_vapor_pressure(19.0) / refet.calcs.sat_vapor_pressure(temp_c)
    return (
        hour_end_s,
        temp_c,
        humidity_pct,
        np.full(24 * days, 2.0),
        clearness * extraterrestrial_w_m2(TONEY, hour_end_s),
    )


def test_fao56_example_18_a_day_in_brussels():
    wind_m_s = wind_at_2m(10 / 3.6, 10.0)
    assert wind_m_s == pytest.approx(2.078, abs=0.001)
    et0_mm = daily_et0_mm(Place(50.8, 4.35, 100), 187, 12.3, 21.5, np.nan, wind_m_s, 22.07 / 0.0864, dew_point_c=12.06)
    assert et0_mm == pytest.approx([3.88], abs=0.01)


@pytest.mark.parametrize("surface", ["short", "tall"])
def test_an_afternoon_hour_is_refets(surface):
    hour_end_s, temp_c, humidity_pct, wind_m_s, solar_w_m2 = (values[:39] for values in summer())
    expected = refet.Hourly(temp_c[-1], solar_w_m2[-1] * 0.0036, 2.0, 2.0, 250.0, 35.0, -86.0, 168, 20, tdew=19.0)
    et0_mm = hourly_et0_mm(TONEY, hour_end_s, temp_c, humidity_pct, wind_m_s, solar_w_m2, surface)
    assert et0_mm[-1] == pytest.approx(expected.etsz(surface)[0], rel=1e-3)


@pytest.mark.parametrize("missing", [(), (0,), (1,), (2,), (0, 2), (0, 1, 2)])
def test_hours_add_up_to_the_day_whatever_is_missing(missing):
    hour_end_s, temp_c, *weather = summer()
    weather = [values * np.nan if index in missing else values for index, values in enumerate(weather)]
    hourly = hourly_et0_mm(TONEY, hour_end_s, temp_c, *weather)
    daily = daily_et0_mm(TONEY, 169, 19.0, 31.0, *(values[48:72].mean() for values in weather))
    assert hourly[48:72].sum() == pytest.approx(daily[0], rel=0.05)
    assert hourly[:24].sum() == pytest.approx(daily[0], rel=0.1)


def test_dew_is_taken_off_the_morning():
    hour_end_s, temp_c, _, _, solar_w_m2 = summer(clearness=0.755)
    raw = refet.Hourly(
        temp_c, solar_w_m2 * 0.0036, 1.0, 2.0, 250.0, 35.0, -86.0, 168, (hour_end_s // 3600 - 1) % 24, tdew=temp_c
    ).eto()[24:48]
    et0_mm = hourly_et0_mm(TONEY, hour_end_s, temp_c, 100.0, 1.0, solar_w_m2)[24:48]
    assert raw[raw < 0].sum() < -0.1
    assert et0_mm.min() == 0
    assert et0_mm.sum() == pytest.approx(raw.sum(), abs=0.01)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.floats(-90, 90), st.sampled_from([0.0, 0.5, 0.97, 1.0]))
def test_a_trailing_window_gives_the_same_hour_and_never_a_bad_one(seed, latitude_deg, missing):
    random = np.random.default_rng(seed)
    place, hour_end_s = Place(latitude_deg, random.uniform(-180, 180), 500.0), seed + 3600 * np.arange(70)
    weather = random.uniform([[-30], [0], [0], [-5]], [[45], [103], [15], [1100]], (4, 70))
    weather[1:][random.random((3, 70)) < missing] = np.nan
    whole = hourly_et0_mm(place, hour_end_s, *weather)
    assert (whole >= 0).all()
    for end in (1, 5, 30, 70):
        window = slice(max(end - HISTORY_H - 1, 0), end)
        assert hourly_et0_mm(place, hour_end_s[window], *weather[:, window])[-1] == pytest.approx(
            whole[end - 1], abs=1e-12
        )


def test_the_sun_matches_fao56_example_8_and_peaks_at_local_noon():
    top_w_m2 = extraterrestrial_w_m2(Place(-20, 150, 0), epoch_s(2015, 9, 3, 1) + 3600 * np.arange(24))
    assert top_w_m2.sum() * 0.0036 == pytest.approx(32.2, abs=0.1)
    assert top_w_m2.argmax() in (1, 2)


def test_bad_arguments_are_refused_by_name():
    with pytest.raises(InputError, match="consecutive"):
        hourly_et0_mm(TONEY, np.array([0, 7200]), [20.0, 20.0])
    with pytest.raises(InputError, match="air_temp_c"):
        hourly_et0_mm(TONEY, np.array([0]), [np.nan])
    with pytest.raises(InputError, match="latitude_deg"):
        Place(135, 0, 0)
