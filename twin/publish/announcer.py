"""The payloads that the twin publishes under pivot/<field>/."""

import json
import sqlite3
from collections.abc import Callable, Sequence
from typing import Any

from twin.alarms import Alarm
from twin.control.command import Command
from twin.field.field import Field
from twin.store.database import quoted
from twin.store.tables import TABLES
from twin.times import iso

# Takes the topic under pivot/<field>/, the payload, and whether to retain it.
Send = Callable[[str, str, bool], None]


def status_payload(online: bool, problems: Sequence[str] = (), alarms: Sequence[str] = ()) -> str:
    """`problems` are the service's own; `alarms` are the kinds that are active in the field."""
    return json.dumps({"online": online, "problems": problems, "alarms": alarms})


class Announcer:
    def __init__(self, db: sqlite3.Connection, field: Field, send: Send) -> None:
        self._db = db
        self._field = field
        self._send = send

    def command(self, command: Command) -> None:
        self._send("command", command.model_dump_json(), False)

    def step(self, closed_s: int | None, command_id: str | None) -> None:
        self._json("step", {"time": closed_s and iso(closed_s), "command": command_id}, retain=True)

    def alarm(self, alarm: Alarm, active: bool, time_s: float) -> None:
        self._json("alarm", {"time": iso(time_s), "kind": alarm.kind, "active": active, "text": alarm.text})

    def zones(self, closed_s: int) -> None:
        for row in self._db.execute(f"SELECT {quoted(TABLES['zones'].columns)} FROM zones WHERE time = ?", (closed_s,)):
            values = {key: round(value, 6) if isinstance(value, float) else value for key, value in dict(row).items()}
            self._json(f"zone/{row['zone']}", values | {"time": iso(closed_s)}, retain=True)

    def _json(self, topic: str, payload: dict[str, Any], retain: bool = False) -> None:
        self._send(topic, json.dumps(payload), retain)
