"""`twin trial` on six real seasons: each season's figures, the pooled ones, and the twin against its three goals.

python benchmarks/trial.py [--sectors 24 --members 16] [--policy twin] [--station 2078] [--seed 1] [--keep DIR]
"""

import argparse
import csv
import json
import time
from dataclasses import asdict
from datetime import date
from pathlib import Path
from statistics import fmean

from simulators.trial.run import POLICIES, run_policy
from simulators.trial.site import Site, trial_site
from twin.ingest.logs import LogOptions, read_logs

LOGS = Path(__file__).resolve().parents[2] / "shared" / "logs"
SEASONS = {"2078": 2016, "2038": 2016, "2068": 2017, "2093": 2018, "2117": 2017, "2201": 2016}
COLUMNS = ("water_mm", "runoff_mm", "drainage_mm", "stress_days", "yield_pct", "cpu_s")

Figures = dict[str, float]


def season_site(station: str) -> Site:
    with (LOGS / "stations.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["station"] == station)
    latitude, longitude, elevation, offset = (
        float(row[key]) for key in ("latitude", "longitude", "elevation_m", "utc_offset_h")
    )
    year = SEASONS[station]
    options = LogOptions(latitude, longitude, elevation, offset, date(year, 5, 1), date(year, 9, 30))
    return trial_site(read_logs([LOGS / "scan-daily" / f"{station}.csv"], options))


def figures_of(site: Site, station: str, name: str, arguments: argparse.Namespace) -> Figures:
    members = arguments.members if name == "twin" else 0
    kept = arguments.keep and arguments.keep / f"{station}-{name}-{arguments.seed}-{arguments.sectors}-{members}.json"
    if kept and kept.exists() and name != "twin":
        return json.loads(kept.read_text())
    began = time.process_time()
    figures = asdict(run_policy(site, name, arguments.seed).totals) | {"cpu_s": time.process_time() - began}
    if kept:
        kept.parent.mkdir(exist_ok=True)
        kept.write_text(json.dumps(figures))
    return figures


def print_row(season: str, name: str, figures: Figures) -> None:
    print(f"| {season} | {name} | " + " | ".join(f"{figures[key]:.1f}" for key in COLUMNS) + " |", flush=True)


def print_goals(pooled: dict[str, Figures]) -> None:
    twin, triggered = pooled["twin"], ("checkbook", "probe")
    close = [name for name in triggered if pooled[name]["yield_pct"] >= twin["yield_pct"] - 1]
    rival = min(close, key=lambda name: pooled[name]["water_mm"], default=None)
    rival = rival or max(triggered, key=lambda name: pooled[name]["yield_pct"])
    behind = max(each["yield_pct"] for each in pooled.values()) - twin["yield_pct"]
    print(f"\nyield: {behind:.2f} points behind the best (goal: within 1)")
    for name, goal_pct in (("calendar", 20), (rival, 7)):
        print(f"water: {1 - twin['water_mm'] / pooled[name]['water_mm']:.1%} less than {name} (goal: {goal_pct}%)")
    print(f"runoff: {twin['runoff_mm'] / twin['water_mm']:.2%} of the water (goal: under 1%)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sectors", type=int, default=120)
    parser.add_argument("--members", type=int, default=32)
    parser.add_argument("--seed", type=int, default=0, help="draws the true field")
    parser.add_argument("--policy", action="append", choices=POLICIES)
    parser.add_argument("--station", action="append", choices=SEASONS)
    parser.add_argument("--keep", type=Path, help="a folder of results; baselines found there are not run again")
    arguments = parser.parse_args()
    if not LOGS.is_dir():
        raise SystemExit("skipped: needs the station logs in ../shared")

    results: dict[str, list[Figures]] = {name: [] for name in arguments.policy or POLICIES}
    print("| season | policy | " + " | ".join(COLUMNS) + " |\n" + "|---" * (2 + len(COLUMNS)) + "|")
    for station in arguments.station or SEASONS:
        site = season_site(station)
        site = site.with_settings(pivot={"sectors": arguments.sectors}, model={"members": arguments.members})
        for name, seasons in results.items():
            seasons.append(figures_of(site, station, name, arguments))
            print_row(f"{station} in {SEASONS[station]}", name, seasons[-1])
    pooled = {name: {key: fmean(each[key] for each in seasons) for key in COLUMNS} for name, seasons in results.items()}
    for name, figures in pooled.items():
        print_row("mean", name, figures)
    if pooled.keys() == POLICIES.keys():
        print_goals(pooled)


if __name__ == "__main__":
    main()
