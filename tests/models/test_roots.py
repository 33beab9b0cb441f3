from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from twin.errors import InputError
from twin.models.crops import CROPS
from twin.models.grid import live_grid
from twin.models.roots import beta_of_crop, ojha_rai_beta, root_share, specific_transpiration

DENSITIES = {
    "linear": lambda x: 2 * (1 - x),
    "wu": lambda x: 2.15 - 1.67 * x - 2.36 * x**2 + 1.88 * x**3,
    "ojha_rai": lambda x: 2.6 * (1 - x) ** 1.6,
}


@pytest.mark.parametrize(
    ("measured", "specific", "beta"),
    [((6.06, 92, 72), 0.474, 1.40), ((3.86, 96, 91), 0.366, 1.60), ((1.8, 65, 70), 0.194, 2.16)],
)
def test_poddars_table_4(measured, specific, beta):
    assert specific_transpiration(*measured) == pytest.approx(specific, abs=5e-4)
    assert ojha_rai_beta(specific_transpiration(*measured)) == pytest.approx(beta, abs=5e-3)


@pytest.mark.parametrize("shape", DENSITIES)
def test_shares_are_integrals_of_the_density(shape):
    grid = live_grid(150.0)
    x = np.minimum(grid.faces_cm / 73.0, 1.0)
    exact = np.array([quad(DENSITIES[shape], top, bottom)[0] for top, bottom in pairwise(x)])
    assert root_share(grid, 73.0, shape, beta=1.6) == pytest.approx(exact / exact.sum(), abs=1e-8)


@pytest.mark.parametrize("shape", DENSITIES)
def test_shares_sum_to_one_for_any_depth(shape):
    grid = live_grid(100.0)
    share = root_share(grid, [[0.1, 40.0, 250.0]] * 2, shape)
    assert share.shape == (2, grid.nodes, 3)
    assert share.min() >= 0
    assert share.sum(axis=1) == pytest.approx(1.0)


def test_beta_is_refused_outside_its_fit_but_every_crop_has_one():
    with pytest.raises(InputError, match="specific_transpiration"):
        ojha_rai_beta(1.5)
    assert beta_of_crop(CROPS["maize"]) == pytest.approx(1.40, abs=0.05)
    assert all(1.3 < beta_of_crop(crop) < 2.8 for crop in CROPS.values())
