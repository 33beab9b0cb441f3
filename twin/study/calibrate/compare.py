"""The infiltration models side by side, each with a fit of its own, as Feki et al. (2018) compare them."""

from collections.abc import Callable

import numpy as np

from twin.models.column import Floats
from twin.study.calibrate.fit import Fit, Kept, fit_soil
from twin.study.calibrate.readings import Readings
from twin.study.site import Site, with_model

_ANALYTIC = ("green_ampt", "philip", "curve_number")

Comparison = dict[str, tuple[Floats, Floats]]  # each model's runs before and after its fit


def compare_models(site: Site, readings: Readings, own: Fit, kept: Kept, advance: Callable[[], None]) -> Comparison:
    """`own` is the site's fit, which is not made again. The mean is of the three analytic models' water contents."""
    runs: Comparison = {}
    own_name = "ross" if site.model.column == "richards" else site.model.infiltration
    for name in (*_ANALYTIC, "ross"):
        fit = own if name == own_name else fit_soil(with_model(site, None, name), readings, kept, advance)
        runs[name] = fit.before, fit.after
    before, after = np.mean([runs[name] for name in _ANALYTIC], axis=0)
    return runs | {"mean of the first three": (before, after)}
