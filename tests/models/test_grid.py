import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.errors import InputError
from twin.models.grid import depth_weights, fine_grid, live_grid


def test_live_grid_has_about_thirty_graded_nodes():
    grid = live_grid(150)
    assert 28 <= grid.nodes <= 32
    assert np.all(np.diff(grid.thickness_mm) > 0)


@pytest.mark.parametrize("make", [live_grid, fine_grid])
@given(depth_cm=st.floats(30, 300), boundaries_cm=st.lists(st.floats(-10, 320), max_size=40))
def test_every_boundary_is_at_or_near_a_face(make, depth_cm, boundaries_cm):
    faces_cm = make(depth_cm, boundaries_cm).faces_cm
    assert (faces_cm[0], faces_cm[-1]) == (0, depth_cm)
    assert np.diff(faces_cm).min() > 0.01
    for boundary_cm in np.clip(boundaries_cm, 0, depth_cm):
        assert np.abs(faces_cm - boundary_cm).min() <= 0.5


def test_distinct_boundaries_are_faces_exactly():
    assert {25.0, 27.0, 100.0} <= set(live_grid(150, [100, 25, 27, 25]).faces_cm)


@pytest.mark.parametrize("depth_cm", [0, -5, float("nan"), 1e9])
def test_impossible_depth_is_refused(depth_cm):
    with pytest.raises(InputError, match="depth_cm"):
        live_grid(depth_cm)


def test_depth_weights_are_exact_on_a_line_and_hold_the_ends():
    grid = live_grid(150)
    centres_cm = grid.centres_cm
    found = depth_weights(grid, [0, 5, 50.8, 150]) @ centres_cm
    assert found == pytest.approx([centres_cm[0], 5, 50.8, centres_cm[-1]])
