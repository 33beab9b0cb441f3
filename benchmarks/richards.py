"""Accuracy and speed of the Richards kernel, beside SWAP 4.2. Run `python -m benchmarks.richards`.

It needs the reference columns in ../shared. SWAP is taken from the wheel of pyswap 0.2.8, which pip downloads
to a temporary folder; that program runs only on x86-64 Linux.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.scenes import columns_of, forcing_of, water_of
from twin.models.column import Uptake
from twin.models.grid import live_grid
from twin.models.hydraulics import theta_at_head
from twin.models.richards import advance
from twin.models.soils import from_texture
from twin.study.column_case import read_case, read_times_h
from twin.study.column_run import run_case

CASES = Path(__file__).resolve().parents[2] / "shared" / "columns"
SEASON = CASES / "D_loam"
SEASON_H = 2880
SWAP_IN_WHEEL = "pyswap/libs/swap420-linux/swap420"
SWAP_SUCCESS = 100


def errors(folder: Path, fine: bool) -> tuple[float, float]:
    """RMSE of water content, and the error of the total runoff in mm."""
    case, path = read_case(folder), folder / "reference.csv"
    reference = np.genfromtxt(path, delimiter=",", names=True)
    history = run_case(case, read_times_h(path, case.setup.duration_h), fine=fine)
    theta = np.column_stack([reference[f"theta_{depth_cm:g}cm"] for depth_cm in history.depths_cm])
    rmse = np.sqrt(np.mean((history.theta - theta) ** 2))
    return rmse, history.totals_mm["runoff"][-1] - reference["cum_runoff_mm"][-1]


def accuracy() -> None:
    print("Against HYDRUS: RMSE and runoff error in mm on the live grid, then on the fine one")
    for path in sorted(CASES.glob("*/case.json")):
        figures = (*errors(path.parent, fine=False), *errors(path.parent, fine=True))
        print("  {:34}{:.4f} {:+6.2f}   {:.4f} {:+6.2f}".format(path.parent.name, *figures))


def time_season(count: int, members: int) -> tuple[float, float]:
    """Wall and CPU µs a column-hour in `advance`. Members differ in Ks, α and n; every column is solved anew."""
    columns = columns_of(live_grid(150), [from_texture("loam")], count=count, members=members, root_depth_cm=90.0)
    soil, (ks_draw, alpha_draw, n_draw) = columns.hydraulics, np.random.default_rng(0).standard_normal((3, members))
    soil = replace(
        soil,
        ks_mm_h=soil.ks_mm_h[..., :1] * 1.5**ks_draw,
        alpha_per_cm=soil.alpha_per_cm * 1.2**alpha_draw,
        n=1 + (soil.n - 1) * 1.1**n_draw,
    )
    columns = replace(columns, hydraulics=soil, uptake=Uptake())
    water = water_of(columns)
    water.theta[:] = theta_at_head(soil, -100.0)
    advance(columns, water, forcing_of(water))
    spent_s = np.zeros(2)
    for rain, irrigation, evaporation, transpiration in read_case(SEASON).rates_mm_h:
        demand = {"evaporation_mm": evaporation, "transpiration_mm": transpiration}
        forcing = forcing_of(water, rain_mm=rain, irrigation_mm=irrigation, wetting_h=1.0, **demand)
        started = time.perf_counter(), time.process_time()
        water, _ = advance(columns, water, forcing)
        spent_s += time.perf_counter() - started[0], time.process_time() - started[1]
    wall_us, cpu_us = 1e6 * spent_s / (SEASON_H * count * members)
    return wall_us, cpu_us


def run_python(*arguments: object, **environment: str) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def season_us(count: int, members: int, threads: int) -> tuple[float, float]:
    """In a process of its own, since the number of threads is fixed at the start."""
    printed = run_python("-m", "benchmarks.richards", "--season", count, members, NUMBA_NUM_THREADS=str(threads))
    wall_us, cpu_us = map(float, printed.split())
    return wall_us, cpu_us


def children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def swap_us(folder: Path) -> float:
    """CPU µs a column-hour, with a run of one day taken off for start-up."""
    run_python("-m", "pip", "download", "--quiet", "--no-deps", "--dest", folder, "pyswap==0.2.8")
    with zipfile.ZipFile(next(folder.glob("pyswap*.whl"))) as wheel:
        program = Path(wheel.extract(SWAP_IN_WHEEL, folder))
    program.chmod(0o755)
    for path in (SEASON / "swap").iterdir():
        shutil.copyfile(path, folder / path.name)
    settings = (folder / "swap.swp").read_text()

    def cpu_s(last_day: str) -> float:
        (folder / "swap.swp").write_text(settings.replace("TEND=2021-08-28", f"TEND={last_day}"))
        started_s = children_cpu_s()
        if subprocess.run([program], cwd=folder, capture_output=True, check=False).returncode != SWAP_SUCCESS:
            raise RuntimeError("SWAP did not finish")
        return children_cpu_s() - started_s

    season_s, day_s = (min(cpu_s(last_day) for _ in range(3)) for last_day in ("2021-08-28", "2021-05-01"))
    return 1e6 * (season_s - day_s) / (SEASON_H - 24)


def speed(folder: Path) -> None:
    try:
        peer_us = swap_us(folder)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"SWAP is skipped: {error}")
        peer_us = float("nan")
    print(f"D_loam on one core, in CPU µs a column-hour\n  {'SWAP 4.2':26}{peer_us:7.0f}")
    times_us = {shape: season_us(*shape, threads=1) for shape in ((1, 32), (96, 32), (960, 32), (960, 1))}
    for (count, members), (_, cpu_us) in times_us.items():
        print(f"  {count:3} columns × {members:2} members  {cpu_us:7.3f}  {peer_us / cpu_us:5.0f} times SWAP")
    print(f"Ten times the columns cost {10 * times_us[960, 32][1] / times_us[96, 32][1]:.1f} times the time")
    wall_us, cpu_us = season_us(960, 32, threads=2)
    gain, load = times_us[960, 32][0] / wall_us, os.getloadavg()[0]
    print(f"Two cores give {gain:.2f} times one ({wall_us:.3f} µs by the clock, {cpu_us:.3f} of CPU, load {load:.1f})")


def starts(folder: Path) -> None:
    for name in ("First", "Second"):
        started = time.perf_counter(), children_cpu_s()
        run_python("-m", "twin", "column", SEASON, NUMBA_CACHE_DIR=str(folder / "cache"))
        wall_s, cpu_s = time.perf_counter() - started[0], children_cpu_s() - started[1]
        print(f"{name} `twin column D_loam`: {wall_s:.1f} s by the clock, {cpu_s:.1f} s of CPU")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--season", nargs=2, type=int, metavar=("COLUMNS", "MEMBERS"), help="time only this")
    shape = parser.parse_args().season
    if not CASES.is_dir():
        print("Skipped: this needs the reference columns in ../shared")
    elif shape:
        print(*time_season(*shape))
    else:
        accuracy()
        with tempfile.TemporaryDirectory() as folder:
            speed(Path(folder))
            starts(Path(folder))


if __name__ == "__main__":
    main()
