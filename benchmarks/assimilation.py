"""What three probes are worth in the simulated field, and what harm they do when they read 0.05 low.

The twin waters a season. Others follow the same hours without steering: with no assimilation, and with a crop
coefficient that is 15% too low. Errors are of root-zone depletion at each midnight, in the cells that have no probe.
"""

import argparse
import sys

import numpy as np

from benchmarks.trial import LOGS, SEASONS, season_site
from simulators.farm import Farm
from simulators.faults import Fault
from simulators.loop import Twin, run_season
from simulators.trial.site import Site
from twin.field.field import Field
from twin.models.column import Floats
from twin.step import State, root_zone, start, step

WRONG_KCB = 0.85


def followers(site: Site) -> dict[str, Field]:
    off, wrong = {"assimilate": False}, {"kcb_mid": WRONG_KCB * site.field.crop.kcb_mid}
    return {
        "no probes": site.with_settings(model=off).field,
        "wrong crop": site.with_settings(crop=wrong).field,
        "wrong crop, no probes": site.with_settings(crop=wrong, model=off).field,
    }


def season(site: Site, seed: int, others: dict[str, Field], faults: list[Fault]) -> tuple[dict[str, Floats], Floats]:
    """Each twin's errors [day, cell], and each zone's irrigation."""
    farm, twin, cells = Farm(site.field, site.log, seed, faults), Twin(site.field), site.field.cells.count
    states: dict[str, State] = {}
    errors_mm: dict[str, list[Floats]] = {name: [] for name in ("twin", *others)}

    def follow(_command: object) -> None:
        hour, states["twin"] = twin.results.hour, twin.state
        for name, field in others.items():
            states[name] = step(field, states.get(name) or start(field, hour), hour)[0]
        if farm.hours_done % 24 == 0:
            for name, state in states.items():
                zone = root_zone(others.get(name, site.field), state)
                true_mm = farm.truth.depletion_mm(zone.canopy.root_depth_cm)[:cells]
                errors_mm[name].append(zone.depletion_mm.mean(axis=1) - true_mm)

    run_season(farm, twin, follow)
    watered_mm = site.field.zones.weights @ farm.truth.flows_mm["irrigation"][:cells]
    return {name: np.array(days) for name, days in errors_mm.items()}, watered_mm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sectors", type=int, default=12)
    parser.add_argument("--station", action="append", choices=SEASONS)
    options = parser.parse_args()
    if not LOGS.is_dir():
        sys.exit("skipped: needs the station logs in ../shared")

    squares, waters_mm = [], []
    for station in options.station or SEASONS:
        site, seed = (
            season_site(station).with_settings(pivot={"sectors": options.sectors}),
            list(SEASONS).index(station),
        )
        field = site.field
        probed = [probe.column for probe in field.ground.probes if probe.column < field.cells.count]
        zones = field.zones.of_cell[probed]
        area_m2 = field.cells.area_m2.copy()
        area_m2[probed] = 0.0
        places = area_m2, area_m2 * np.isin(field.zones.of_cell, zones)

        errors_mm, sound_mm = season(site, seed, followers(site), [])
        # What would be left if the twin knew each zone's mean exactly.
        errors_mm["floor"] = errors_mm["twin"] - (errors_mm["twin"] @ field.zones.weights.T)[:, field.zones.of_cell]
        _, low_mm = season(site, seed, {}, [Fault("probe_bias", size=-0.05)])
        squares.append([[np.mean(each**2 @ area / area.sum()) for area in places] for each in errors_mm.values()])
        waters_mm.append([sound_mm[zones], low_mm[zones]])
        report(
            f"{station} in {SEASONS[station]}, true soils of seed {seed}",
            np.array(squares[-1]),
            np.array(waters_mm[-1]),
        )
    report("all seasons", np.mean(squares, axis=0), np.mean(waters_mm, axis=0))


def report(title: str, squares: Floats, waters_mm: Floats) -> None:
    print(title)
    for place, (twin, blind, wrong, wrong_blind, floor) in zip(
        ("all zones", "probed zones"), np.sqrt(squares).T, strict=True
    ):
        print(
            f"  {place}: {twin:.1f} mm against {blind:.1f} without probes ({twin / blind - 1:+.0%}); "
            f"wrong crop {wrong:.1f} against {wrong_blind:.1f} ({wrong / wrong_blind - 1:+.0%}); "
            f"with exact zone means {floor:.1f}"
        )
    changes = (f"{sound:.0f} to {low:.0f} mm ({low / sound - 1:+.1%})" for sound, low in waters_mm.T)
    print(f"  water of the probed zones when their probes read low: {', '.join(changes)}", flush=True)


if __name__ == "__main__":
    main()
