"""The thread that keeps one field going, whatever fails."""

import logging
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

from twin.errors import InputError
from twin.field.field import Field
from twin.ingest.forecast import Forecast
from twin.publish.announcer import status_payload
from twin.service.clock import WallClock
from twin.service.field_twin import Compute, FieldTwin
from twin.service.mqtt_link import MqttLink, Received
from twin.store.database import open_for_writing

log = logging.getLogger(__name__)

_IDLE_S = 0.25
# A backlog is read before its hours are computed, since each message of it could outdate them.
_BACKLOG_GAP_S, _LONGEST_BACKLOG_S = 0.05, 2.0
# How long a live twin lets the broker deliver what it has kept, before the wall clock closes hours without it.
_BROKER_WAIT_S, _DELIVERY_WAIT_S = 30.0, 0.5
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 30.0


class FieldRunner(threading.Thread):
    def __init__(self, field: Field, folder: Path, link: MqttLink, wall: WallClock | None, compute: Compute) -> None:
        super().__init__(name=f"field {field.id}", daemon=True)
        self.field = field
        self.folder = folder
        self.link = link
        self.stopping = threading.Event()
        self.side_problems: dict[str, str | None] = {}  # by the helper thread that has them
        self.new_forecast: Forecast | None = None
        self.last_beat = time.monotonic()
        self._wall = wall
        self._compute = compute
        self.failure: str | None = None
        self._failures = 0
        self._unacknowledged: list[Received] = []
        self._status: tuple[int, list[str], list[str]] | None = None
        self._alarm_kinds: list[str] = []

    def problems(self) -> list[str]:
        return [problem for problem in (self.failure, self.link.problem, *self.side_problems.values()) if problem]

    def run(self) -> None:
        self.link.open()
        while not self.stopping.is_set():
            try:
                with closing(open_for_writing(self.folder)) as db:
                    self._serve(FieldTwin(db, self.field, self.link.send, self._wall, self._compute))
            except Exception as error:
                self._fail(error)
        self.link.close()

    def _serve(self, twin: FieldTwin) -> None:
        subscriptions, wait_s = 0, _IDLE_S
        worked = time.monotonic()
        work_from = worked + (_BROKER_WAIT_S if self._wall else 0.0)
        while not self.stopping.is_set():
            self.last_beat = now = time.monotonic()
            if subscriptions != self.link.subscriptions:
                subscriptions = self.link.subscriptions
                twin.reconnected()
                work_from = now + (_DELIVERY_WAIT_S if self._wall else 0.0)
            self._alarm_kinds = [alarm.kind for alarm in twin.alarms]
            self._publish_status(subscriptions)
            received = self._receive(twin, wait_s)
            twin.watch()
            if forecast := self.new_forecast:
                twin.take_forecast(forecast)
                self.new_forecast = None
            if received and twin.is_behind and now - worked < _LONGEST_BACKLOG_S:
                wait_s = _BACKLOG_GAP_S
            elif now >= work_from:
                more_to_do = twin.work()
                wait_s, worked = 0.0 if more_to_do else _IDLE_S, time.monotonic()
                if self.failure and not more_to_do:
                    self.failure, self._failures = None, 0
        twin.save()

    def _receive(self, twin: FieldTwin, wait_s: float) -> bool:
        """A batch that could not be stored is kept, and comes first when the field is next tried."""
        self._unacknowledged = self._unacknowledged or self.link.take(wait_s)
        if deliveries := [received.delivery for received in self._unacknowledged if received.delivery]:
            twin.receive(deliveries)
        self.link.acknowledge(self._unacknowledged)
        self._unacknowledged = []
        return bool(deliveries)

    def _fail(self, error: Exception) -> None:
        is_expected = isinstance(error, InputError | sqlite3.OperationalError | OSError)
        if is_expected:
            failure = f"cannot write to {self.folder}: {error}; messages wait, unacknowledged, until it can"
        else:
            failure = f"stopped by a fault in the twin, and trying again: {error!r}"
        if failure != self.failure and not is_expected:
            log.error("%s: a fault in the twin", self.field.id, exc_info=error)
        self.failure = failure
        self._publish_status(self.link.subscriptions)
        self.stopping.wait(min(_FIRST_RETRY_S * 2**self._failures, _LAST_RETRY_S))
        self._failures = min(self._failures + 1, 10)
        self.last_beat = time.monotonic()

    def _publish_status(self, subscriptions: int) -> None:
        problems = self.problems()
        if self._status == (subscriptions, problems, self._alarm_kinds):
            return
        before = self._status[1] if self._status else [""]
        for problem in problems:
            if problem not in before and not (self.link.is_on_first_try and problem == self.link.problem):
                log.warning("%s: %s", self.field.id, problem)
        if before and not problems:
            log.info("%s: listening", self.field.id)
        self._status = (subscriptions, problems, self._alarm_kinds)
        if subscriptions:
            self.link.send("status", status_payload(True, problems, self._alarm_kinds), True)
