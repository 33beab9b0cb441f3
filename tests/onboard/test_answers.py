from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.errors import InputError
from twin.onboard.answers import parse_centre, parse_crop, parse_planted, parse_time_zone
from twin.onboard.draft import even_sections


@pytest.mark.parametrize(
    "text",
    [
        "34.8938,-86.6063",
        " (34.8938, −86.6063) ",
        "34.8938 -86.6063",
        "34.8938° N, 86.6063° W",
        "86.6063w 34.8938n",
        "N 34.8938 W 86.6063",
        "34°53'37.7\"N 86°36'22.7\"W",
        "34° 53′ 37.7″ N, 86° 36′ 22.7″ W",
        "N34°53.628' W86°36.378'",
    ],
)
def test_centres(text):
    assert parse_centre(text) == pytest.approx((34.8938, -86.6063), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-86.6063, 34.8938", "swapped; latitude comes first: 34.8938, -86.6063"),
        ("146.1, -34.3", "swapped"),
        ("-77.5, 36.9", "swapped"),
        ("34,8938 -86,6063", "should be a latitude and a longitude"),
        ("34 N, 86 S", "one east or west"),
        ("34 N, -86 E", "both a minus sign and E"),
        ("535000, 3861000", "no farmland"),
    ],
)
def test_mistaken_centres(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_centre(text)


def test_planting_dates():
    assert {parse_planted(text) for text in ("2026-05-01", "2026/5/1", "1 May 2026", "May 1st, 2026")} == {"2026-05-01"}
    assert {parse_planted(text) for text in ("05-01", "1 may", "May 1")} == {"05-01"}
    for text in ("5/1/2026", "01.05.26", "5/1", "2026-02-30", "12-05-01"):
        with pytest.raises(InputError, match="cannot be misread"):
            parse_planted(text)


def test_everyday_names():
    assert parse_crop(" Corn") == "maize"
    assert {parse_time_zone(text) for text in ("america/chicago", "Chicago", "Central")} == {"America/Chicago"}


@given(st.text("0123456789.,-+ °'\"NSEWmay/\x00²", max_size=30))
def test_any_text_is_read_or_refused(text):
    for parse in (parse_centre, parse_planted):
        with suppress(InputError):
            assert parse(text)


@given(st.floats(10, 1200), st.floats(0.1, 1000))
def test_sections_give_one_depth_and_the_whole_flow(length_m, flow_l_s):
    inner_m = 0.0
    for outer_m, section_l_s in even_sections(length_m, flow_l_s):
        assert section_l_s / (outer_m**2 - inner_m**2) == pytest.approx(flow_l_s / length_m**2)
        inner_m = outer_m
    assert inner_m == length_m
