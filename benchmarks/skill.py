"""The 72-hour forecast score of `twin hindcast` on 26 SCAN seasons, beside that of gradient-boosted trees."""

import argparse
import csv
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np

from twin.field.settings.model import ModelSettings
from twin.ingest.logs import LogOptions, StationLog, read_logs
from twin.study.hindcast.run import Setup, run_hindcast
from twin.study.hindcast.scores import score

LOGS = Path(__file__).resolve().parents[2] / "shared" / "logs"
TUNED_ON = ("2019", "2072", "2078", "2117", "2184")


def read_season(logs: Path, station: dict[str, str], year: int) -> StationLog:
    name = station["station"]
    moisture = list((logs / "scan-moisture").glob(f"{name}.*"))
    paths = [*moisture, logs / "scan-daily" / f"{name}.csv"] if moisture else (logs / "scan-hourly").glob(f"{name}_*")
    latitude, longitude, elevation, offset = (
        float(station[key]) for key in ("latitude", "longitude", "elevation_m", "utc_offset_h")
    )
    return read_logs(paths, LogOptions(latitude, longitude, elevation, offset, date(year, 5, 1), date(year, 9, 30)))


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", type=Path, default=LOGS)
    parser.add_argument("--model", default="richards")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--station", action="append", help="only these")
    options = parser.parse_args()
    if not options.logs.is_dir():
        sys.exit(f"skipped: there are no station logs at {options.logs}")

    setup = Setup(ModelSettings(column=options.model, seed=options.seed))
    stations = {row["station"]: row for row in rows_of(options.logs / "stations.csv")}
    results: dict[str, list[tuple[float, ...]]] = {"tuned": [], "held out": [], "all": []}
    print("station  year  set       24 h  72 h  trees  in band  CPU s")
    for season in rows_of(options.logs / "seasons.csv"):
        name, trees = season["station"], float(season["boosted_trees"])
        if options.station and name not in options.station:
            continue
        started = time.process_time()
        hindcast = run_hindcast(read_season(options.logs, stations[name], int(season["year"])), setup)
        seconds, day, days = time.process_time() - started, score(hindcast, 24), score(hindcast, 72)
        group = "tuned" if name in TUNED_ON else "held out"
        for each in (group, "all"):
            results[each].append((day.ratio, days.ratio, trees, days.within_band, day.within_band, seconds))
        scores = f"{day.ratio:4.2f}  {days.ratio:4.2f}  {trees:5.2f}  {days.within_band:7.0%}  {seconds:5.1f}"
        print(f"{name:7}  {season['year']}  {group:8}  {scores}", flush=True)

    for group, rows in results.items():
        if rows:
            day_ratio, ratio, tree_ratio, band, day_band, cpu_s = np.transpose(rows)
            print(
                f"{group}, {len(rows)} seasons: median {np.median(ratio):.3f} (trees {np.median(tree_ratio):.3f}), "
                f"worst {ratio.max():.2f}, in band {band.mean():.1%}; at 24 h {np.median(day_ratio):.3f} and "
                f"{day_band.mean():.1%}; median {np.median(cpu_s):.1f} s"
            )


if __name__ == "__main__":
    main()
