import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.models.ponding import deepest_pass_mm, most_ponded_mm


def test_an_even_spray_ponds_when_mein_and_larson_say():
    ks, sorption, rate = 5.0, 20.0, 40.0
    ponds_at_mm = sorption * ks / (rate - ks)
    assert deepest_pass_mm(ponds_at_mm / rate, ks, sorption, 0.0, "even") == pytest.approx(ponds_at_mm, rel=0.03)


def test_a_flood_soaks_in_as_green_and_ampts_equation_says():
    ks, sorption, taken = 5.0, 20.0, 15.0
    hours = (taken - sorption * np.log1p(taken / sorption)) / ks
    assert 5000 - most_ponded_mm(5000.0, hours, ks, sorption, "even") == pytest.approx(taken, rel=0.005)


@given(st.floats(0.02, 8), st.floats(0.1, 300), st.floats(0.1, 200), st.floats(0.5, 15), st.booleans())
def test_the_deepest_pass_just_fills_the_storage(hours, ks, sorption, storage, even):
    pulse = "even" if even else "elliptical"
    depth_mm = deepest_pass_mm(hours, ks, sorption, storage, pulse)
    assert most_ponded_mm(0.985 * depth_mm, hours, ks, sorption, pulse) <= storage
    assert depth_mm > 500 or most_ponded_mm(1.03 * depth_mm, hours, ks, sorption, pulse) >= storage


def test_a_saturated_soil_takes_its_conductivity():
    assert deepest_pass_mm(2.0, 3.0, 0.0, 7.6, "even") == pytest.approx(13.6, rel=0.03)
