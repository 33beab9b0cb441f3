"""A field's twin with no broker and no threads."""

import json
from collections import defaultdict

from tests.small_field import small_field
from twin.service.field_twin import FieldTwin
from twin.store.database import closed_hour_s, open_for_writing
from twin.store.results import read_rows


class Bench:
    def __init__(self, folder, field=None, wall=None):
        self.folder, self.field, self.wall = folder, field or small_field(), wall
        self.sent = defaultdict(list)
        self.db = None
        self.restart()

    def restart(self, field=None):
        """As after a power cut: nothing is saved first."""
        if self.db:
            self.db.close()
        self.field, self.db = field or self.field, open_for_writing(self.folder)
        self.twin = FieldTwin(self.db, self.field, self._send, self.wall)

    def feed(self, deliveries, batch=10_000):
        deliveries = list(deliveries)
        for start in range(0, len(deliveries), batch):
            self.twin.receive(deliveries[start : start + batch])
            self.settle()
        return self

    def settle(self):
        self.twin.watch()
        while self.twin.work(eager=True):
            pass

    @property
    def closed_s(self):
        return closed_hour_s(self.db)

    def rows(self, table):
        return [dict(row) for row in read_rows(self.db, table)]

    def total(self, table, column):
        return sum(row[column] for row in self.rows(table))

    def state(self):
        return {table: self.rows(table) for table in ("weather", "zones", "probes", "cells")}

    def alarm_kinds(self):
        return {alarm.kind for alarm in self.twin.alarms}

    def _send(self, topic, payload, _retain):
        self.sent[topic].append(json.loads(payload))


def worst_imbalance_mm(zone_rows):
    """The most that any zone's storage strays from its first value plus all that was booked since."""
    expected, worst = {}, 0.0
    for row in zone_rows:
        mm = {key: float(value) for key, value in row.items() if key.endswith("_mm")}
        gain = mm["rain_mm"] + mm["irrigation_mm"] + mm["correction_mm"]
        gain -= mm["runoff_mm"] + mm["et_mm"] + mm["drainage_mm"]
        expected[row["zone"]] = expected[row["zone"]] + gain if row["zone"] in expected else mm["storage_mm"]
        worst = max(worst, abs(mm["storage_mm"] - expected[row["zone"]]))
    return worst
