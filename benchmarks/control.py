"""The figures of docs/control.md. Run `python -m benchmarks.control [--season STATION]...`."""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from benchmarks.trial import LOGS, SEASONS, season_site
from simulators.farm import Farm
from simulators.loop import Twin, run_season
from twin.assimilate import member_soils
from twin.control import Command, Controller
from twin.control.prescription import prescribe
from twin.field.example import example_field
from twin.ingest.hour import Hour, HourWeather, Watering
from twin.ingest.messages import Ack, Flow, Position
from twin.models.column import Water
from twin.step import start, step
from twin.times import GRACE_S, to_datetime

MID_JULY_S = 1_784_073_600


def cpu_ms(work: Callable[[], object], repeats: int) -> float:
    """The best of five rounds."""
    rounds = []
    for _ in range(5):
        began = time.process_time()
        for _ in range(repeats):
            work()
        rounds.append(1000 * (time.process_time() - began) / repeats)
    return min(rounds)


def speed() -> None:
    field, now_s = example_field(), MID_JULY_S + GRACE_S
    hour = Hour(MID_JULY_S, HourWeather(0.0, 28.0, 50.0, 2.0, 100.0), Watering.none(field.ground.columns))
    before = start(field, hour)
    state = step(field, before, hour)[0]
    soils = member_soils(field.ground, state.ensemble)
    half_dry = (0.5 * (soils.field_capacity + soils.wilting_point))[field.ground.soil_of_column]
    dry = replace(state.ensemble, water=Water(half_dry, state.ensemble.water.ponded_mm))
    situation, controller = replace(state, ensemble=dry).situation(), Controller(field)
    controller.hear(Position(time=to_datetime(now_s), angle_deg=1.0))

    def decide() -> None:
        command = controller.decide(now_s, situation).command
        assert command.action == "irrigate"
        controller.hear(Ack(time=command.issued, id=command.id, accepted=True))

    def react() -> None:
        controller.hear(flow)
        assert controller.react(now_s) is None

    flow = Flow(time=to_datetime(now_s), flow_l_s=0.0)
    print(f"{field.cells.count} cells, {field.ground.model.members} members; processor time")
    print(f"  a decision, with its lap  {cpu_ms(decide, 20):7.2f} ms")
    print(f"  a whole prescription      {cpu_ms(partial(prescribe, field, situation), 3):7.2f} ms")
    print(f"  the interlocks, a message {cpu_ms(react, 1000):7.3f} ms")
    print(f"  the hour's step beside it {cpu_ms(partial(step, field, before, hour), 5):7.2f} ms")


def season(station: str) -> None:
    """How steady the commands are, and the drainage that irrigation adds to that of the same field left dry."""
    site = season_site(station).with_settings(pivot={"sectors": 24}, model={"members": 16})
    twin, actions, alarms = Twin(site.field), [], Counter[str]()

    def record(command: Command) -> None:
        actions.append(command.action)
        alarms.update(alarm.kind for alarm in twin.controller.alarms)

    watered = run_season(Farm(site.field, site.log), twin, record)
    dry = Farm(site.field, site.log)
    for _ in range(dry.hours):
        list(dry.run_hour())
    added_mm = watered.drainage_mm - dry.totals().drainage_mm
    runs_h = [len(list(run)) for action, run in groupby(actions) if action == "irrigate"]
    print(
        f"{station}: {watered.water_mm:.0f} mm in {len(runs_h)} runs, {sum(h < 3 for h in runs_h)} under 3 h, "
        f"median {np.median(runs_h or [0]):.0f} h; added drainage {added_mm:.1f} mm; "
        f"hours of alarm {dict(alarms)}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--season", action="append", choices=[*SEASONS, "all"], default=[])
    stations = parser.parse_args().season
    if not stations:
        speed()
    elif not LOGS.is_dir():
        raise SystemExit("skipped: needs the station logs in ../shared")
    for station in SEASONS if "all" in stations else stations:
        season(station)


if __name__ == "__main__":
    main()
