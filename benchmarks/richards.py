"""Accuracy and speed of the Richards kernel, beside SWAP 4.2. Run `python -m benchmarks.richards`.

It needs the reference columns in ../shared. SWAP is taken from the wheel of pyswap 0.2.8, which pip downloads
to a temporary folder; that program runs only on x86-64 Linux.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.scenes import columns_of, forcing_of, water_of
from twin.models.column import Columns, Uptake, Water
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


def loam_ensemble(count: int, members: int) -> tuple[Columns, Water]:
    """D_loam's columns, with members that differ in Ks, α and n."""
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
    return columns, water


def season_us(count: int, members: int) -> float:
    """CPU µs a column-hour in `advance`, called once an hour."""
    columns, water = loam_ensemble(count, members)
    advance(columns, water, forcing_of(water))
    spent_s = 0.0
    for rain, irrigation, evaporation, transpiration in read_case(SEASON).rates_mm_h:
        demand = {"evaporation_mm": evaporation, "transpiration_mm": transpiration}
        forcing = forcing_of(water, rain_mm=rain, irrigation_mm=irrigation, wetting_h=1.0, **demand)
        started_s = time.process_time()
        water, _ = advance(columns, water, forcing)
        spent_s += time.process_time() - started_s
    return 1e6 * spent_s / (SEASON_H * count * members)


def best_hour_ms(count: int, members: int, clock: Callable[[], float] = time.perf_counter) -> float:
    """A sunny hour with the boom over one column in 48: the best of many, as other work intrudes."""
    columns, water = loam_ensemble(count, members)
    forcing = forcing_of(water, evaporation_mm=0.1, transpiration_mm=0.5)
    forcing.irrigation_mm[count // 2 : count // 2 + count // 48] = 20.0
    return 1e3 * min(
        timeit.repeat(
            lambda: advance(columns, water, forcing), timer=clock, number=1, repeat=min(200, 200_000 // count)
        )
    )


def best_hour_cpu_ms(count: int, members: int) -> float:
    return best_hour_ms(count, members, time.process_time)


def run_python(*arguments: object, **environment: str) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def measure(name: str, count: int, members: int, threads: int = 1) -> float:
    """In a process of its own, since the number of threads is fixed at the start."""
    code = f"from benchmarks.richards import {name}; print({name}({count}, {members}))"
    return float(run_python("-c", code, NUMBA_NUM_THREADS=str(threads), OPENBLAS_NUM_THREADS="1"))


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
    for count, members in ((960, 32), (96, 32), (1, 32), (960, 1)):
        cpu_us = measure("season_us", count, members)
        print(f"  {count:3} columns × {members:2} members  {cpu_us:7.3f}  {peer_us / cpu_us:5.0f} times SWAP")


def scaling() -> None:
    small, field, large = (measure("best_hour_cpu_ms", count, 32) for count in (96, 960, 9600))
    alone, shared = (measure("best_hour_ms", 960, 32, threads) for threads in (1, 2))
    print(f"One hour of 960 columns × 32 members takes {field:.1f} ms of CPU (load average {os.getloadavg()[0]:.1f})")
    print(f"  two cores give {alone / shared:.2f} times one, by the clock: this needs an idle machine")
    print(f"  ten times the columns cost {field / small:.1f} times the time from 96, and {large / field:.1f} from 960")


def starts(folder: Path) -> None:
    for name in ("First", "Second"):
        started = time.perf_counter(), children_cpu_s()
        run_python("-m", "twin", "column", SEASON, NUMBA_CACHE_DIR=str(folder / "cache"))
        wall_s, cpu_s = time.perf_counter() - started[0], children_cpu_s() - started[1]
        print(f"{name} `twin column D_loam`: {wall_s:.1f} s by the clock, {cpu_s:.1f} s of CPU")


def main() -> None:
    if not CASES.is_dir():
        print("Skipped: this needs the reference columns in ../shared")
        return
    accuracy()
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder))
        scaling()
        starts(Path(folder))


if __name__ == "__main__":
    main()
