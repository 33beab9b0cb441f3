"""Any number of fields in one process, with their page."""

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from twin.errors import InputError
from twin.field.field import Field, data_folder, load_field
from twin.ingest.forecast import fetch_forecast
from twin.links import Broker, Influx, broker_for, influx_for
from twin.publish.influx import InfluxSender
from twin.publish.page import serve
from twin.service.clock import WallClock
from twin.service.mqtt_link import MqttLink
from twin.service.runner import FieldRunner
from twin.store.database import DEMO_MARK, get_value, open_for_writing, sole_owner
from twin.times import HOUR_S

log = logging.getLogger(__name__)

_INFLUX_EVERY_S, _INFLUX_RETRY_S = 2.0, 10.0
_FORECAST_RETRY_S = 900.0
_STUCK_S = 600.0


@dataclass(frozen=True)
class Posting:
    """A field, with where it lives and what it talks to."""

    path: Path
    field: Field
    broker: Broker
    influx: Influx | None = None
    is_demo: bool = False  # then the broker keeps no messages while the twin is away

    @classmethod
    def of(cls, path: Path) -> "Posting":
        field = load_field(path)
        return cls(path, field, broker_for(field.settings, path.parent), influx_for(field.settings, path.parent))


class Service:
    """Runs for the length of a `with` block. Without a wall clock, it runs on the messages' time alone."""

    def __init__(
        self,
        postings: Sequence[Posting],
        page_address: str,
        wall: WallClock | None = time.time,
        left_out: Mapping[str, str] | None = None,
    ) -> None:
        """`left_out` says why other fields could not be loaded, for `problems` to report."""
        ids = [posting.field.id for posting in postings]
        if twice := [posting for posting in postings if ids.count(posting.field.id) > 1]:
            raise InputError(f"{twice[0].path} and {twice[1].path} have the same id, {twice[0].field.id!r}")
        self._postings = postings
        self._page_address = page_address
        self._wall = wall
        self._left_out = dict(left_out or {})
        self._runners: list[FieldRunner] = []
        self._senders: list[InfluxSender] = []
        self._threads: list[threading.Thread] = []
        # One thread computes for all fields, so that only one field's working arrays exist at a time.
        self._computer = ThreadPoolExecutor(1, "compute")
        self.page_url = ""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._computer)
            for posting in self._postings:
                try:
                    stack.enter_context(sole_owner(data_folder(posting.path)))
                    self._prepare(posting)
                except (InputError, OSError) as error:
                    self._left_out[posting.field.id] = str(error)
            if not self._runners:
                raise InputError("\n".join(self._left_out.values()))
            for name, cause in self._left_out.items():
                log.warning("%s is left out: %s", name, cause)
            fields = [(runner.field, runner.folder) for runner in self._runners]
            self.page_url = stack.enter_context(serve(self._page_address, fields, self.problems))
            for thread in self._threads:
                thread.start()
            stack.callback(self._stop)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def problems(self) -> dict[str, list[str]]:
        left_out = {name: [cause] for name, cause in self._left_out.items()}
        return left_out | {runner.field.id: runner.problems() for runner in self._runners}

    def failures(self) -> list[str]:
        """What keeps any field from computing."""
        return [runner.failure for runner in self._runners if runner.failure]

    def is_responsive(self) -> bool:
        return all(time.monotonic() - runner.last_beat < _STUCK_S for runner in self._runners)

    def finish_sending(self) -> None:
        """Sends InfluxDB all that it lacks, or raises the reason why not."""
        for sender in self._senders:
            sender.send_all()

    def _prepare(self, posting: Posting) -> None:
        field, folder = posting.field, data_folder(posting.path)
        with closing(open_for_writing(folder)) as db:
            if (owner := get_value(db, "field")) not in (None, field.id):
                raise InputError(f"{folder} holds the data of field {owner!r}; give {field.id!r} a folder of its own")
        if not posting.is_demo:
            (folder / DEMO_MARK).unlink(missing_ok=True)
        link = MqttLink(field, posting.broker, "demo" if posting.is_demo else "twin")
        runner = FieldRunner(field, folder, link, self._wall, self._compute)
        self._runners.append(runner)
        self._threads.append(runner)
        if posting.influx:
            sender = InfluxSender(folder, field.id, posting.influx)
            self._senders.append(sender)
            self._repeat(runner, "influx", lambda: sender.send_all(runner.stopping), _INFLUX_EVERY_S, _INFLUX_RETRY_S)
        if (forecast := field.settings.control.forecast) and self._wall:

            def fetch() -> None:
                runner.new_forecast = fetch_forecast(field, posting.path.parent)

            self._repeat(runner, "forecast", fetch, forecast.refresh_h * HOUR_S, _FORECAST_RETRY_S)

    def _repeat(self, runner: FieldRunner, name: str, job: Callable[[], None], every_s: float, retry_s: float) -> None:
        """A job that waits on the network has a thread of its own, so that control never waits for it."""

        def loop() -> None:
            problem: str | None
            pause_s = 0.0
            while not runner.stopping.wait(pause_s):
                try:
                    job()
                except Exception as error:
                    problem = str(error) if isinstance(error, InputError) else f"{name}: {error!r}"
                    pause_s = max(retry_s, getattr(error, "retry_after_s", 0.0))
                else:
                    problem, pause_s = None, every_s
                runner.side_problems = runner.side_problems | {name: problem}

        self._threads.append(threading.Thread(target=loop, name=f"{name} {runner.field.id}", daemon=True))

    def _compute(self, work: Callable[..., Any], *given: Any) -> Any:
        return self._computer.submit(work, *given).result()

    def _stop(self) -> None:
        for runner in self._runners:
            runner.stopping.set()
        for runner in self._runners:
            runner.join()
        deadline = time.monotonic() + _INFLUX_EVERY_S
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0.0))
