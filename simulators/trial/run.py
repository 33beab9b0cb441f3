"""Runs the policies."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from simulators.farm import Farm
from simulators.loop import Policy, Twin, run_season
from simulators.trial.mishra import Mishra
from simulators.trial.site import Site
from simulators.trial.uniform import Calendar, Checkbook, Probe
from simulators.truth import Totals
from twin.models.column import Floats

POLICIES: dict[str, Callable[[Site], Policy]] = {
    "calendar": lambda site: Calendar(site.field, site.peak_use_mm_day),
    "checkbook": lambda site: Checkbook(site.field),
    "probe": lambda site: Probe(site.field),
    "mishra": lambda site: Mishra(site.field, site.peak_use_mm_day),
    "twin": lambda site: Twin(site.field),
}


@dataclass(frozen=True)
class Outcome:
    totals: Totals
    water_mm: Floats  # [day]: pumped so far
    depletion_pct: Floats  # [day]: the true root zone's, of its available water


def run_policy(site: Site, name: str, seed: int = 0, on_hour: Callable[[], object] | None = None) -> Outcome:
    """The seed draws the true field, so every policy meets the same one."""
    if name == "mishra":  # the same boom, valves and pump, run as stops
        site = site.with_settings(pivot={"machine": "dwell"})
    farm, cells = Farm(site.field, site.log, seed), site.field.cells
    days = []

    def record(_: object) -> None:
        if farm.hours_done % 24 == 0:
            share = (farm.truth.depletion_mm() / farm.truth.available_mm())[: cells.count]
            days.append((farm.totals().water_mm, 100 * np.average(share, weights=cells.area_m2)))
        if on_hour:
            on_hour()

    totals = run_season(farm, POLICIES[name](site), record)
    water_mm, depletion_pct = np.reshape(days, (-1, 2)).T
    return Outcome(totals, water_mm, depletion_pct)


def run_trial(
    site: Site, names: Sequence[str] = tuple(POLICIES), seed: int = 0, on_hour: Callable[[], object] | None = None
) -> dict[str, Outcome]:
    """The last policy runs here and calls `on_hour`. The others run beside it: the twin costs as much as they all."""
    *others, last = names
    if not others:
        return {last: run_policy(site, last, seed, on_hour)}
    workers = min(max((os.cpu_count() or 1) - 1, 1), len(others))
    with multiprocessing.get_context("spawn").Pool(workers, _leave_interrupts_to_the_parent) as pool:
        waiting = pool.starmap_async(run_policy, [(site, name, seed) for name in others], chunksize=1)
        own = run_policy(site, last, seed, on_hour)
        return dict(zip(names, [*waiting.get(), own], strict=True))


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
