"""Deliveries into the journal, or into `rejects`, in one commit."""

import logging
import sqlite3
from collections import Counter
from collections.abc import Sequence

from twin.field.field import Field
from twin.ingest.by_hand import first_effect_s
from twin.ingest.intake import Delivery, Understood, understand
from twin.ingest.messages import Entry
from twin.store import journal
from twin.store.database import closed_hour_s, get_value, set_values, transaction
from twin.store.results import add_reject
from twin.times import GRACE_S, HOUR_S, hour_end_s

log = logging.getLogger(__name__)

# For each device and hour of its stamps, so a backlog of any length passes.
MOST_MESSAGES_AN_HOUR = 7200
TOO_LATE = f"more than {journal.LATEST_S // HOUR_S - 2} h late: it is kept in the journal, but not counted"
_MOST_COUNTS_KEPT = 4096
_STAMP_STEP_S = 0.001


class Inbox:
    def __init__(self, db: sqlite3.Connection, field: Field) -> None:
        self._db = db
        self._field = field
        self._counts: Counter[tuple[str, int]] = Counter()
        self._last_stamp_s: float = get_value(db, "last_stamp_s") or 0.0

    def commit(self, deliveries: Sequence[Delivery], stamp_s: float | None, received_s: float) -> list[str]:
        """When this returns, the deliveries may be acknowledged. Gives the reasons for what was refused."""
        refused = []
        with transaction(self._db):
            closed_s = closed_hour_s(self._db)
            for delivery in deliveries:
                own_stamp_s = stamp_s and self._unused_stamp_s(stamp_s)
                understood = self._understand(delivery, own_stamp_s)
                if own_stamp_s and understood.stamped_on_receipt:
                    self._last_stamp_s = own_stamp_s
                    set_values(self._db, last_stamp_s=own_stamp_s)
                entries = () if self._is_repeat(delivery, understood) else understood.entries
                outcomes = (self._add(entry, closed_s, received_s) for entry in entries)
                if reasons := list(dict.fromkeys([*understood.refusals, *filter(None, outcomes)])):
                    add_reject(self._db, received_s, delivery.topic, "; ".join(reasons), delivery.payload)
                    refused += reasons
        return refused

    def _unused_stamp_s(self, now_s: float) -> float:
        """With one stamp, two equal tips of a rain gauge would pass for one message sent twice."""
        return self._last_stamp_s + _STAMP_STEP_S if -_STAMP_STEP_S < self._last_stamp_s - now_s < GRACE_S else now_s

    def _understand(self, delivery: Delivery, stamp_s: float | None) -> Understood:
        try:
            return understand(self._field, delivery, stamp_s)
        except Exception as error:
            # Otherwise the broker would send this message again for ever, and hold up all behind it.
            log.exception("%s: could not read a message on %r", self._field.id, delivery.topic)
            return Understood(refusals=(f"could not be read: {error!r}",))

    def _is_repeat(self, delivery: Delivery, understood: Understood) -> bool:
        """A message with no time of its own gets a new stamp when it is sent again, so the journal cannot tell.

        The last few from each topic are remembered in the same commit, for when the acknowledgement is lost.
        """
        if not understood.stamped_on_receipt:
            return False
        key, digest = f"unstamped {delivery.topic}", f"{journal.digest_of(delivery.payload):x}"
        recent = (get_value(self._db, key) or "").split()
        set_values(self._db, **{key: " ".join([*recent[-100:], digest])})
        return delivery.resent and digest in recent

    def _add(self, entry: Entry, closed_s: int | None, received_s: float) -> str | None:
        end_s = hour_end_s(first_effect_s(entry.message))
        key = (entry.device, end_s)
        if key not in self._counts:
            if len(self._counts) >= _MOST_COUNTS_KEPT:
                self._counts.clear()
            self._counts[key] = journal.count_between(self._db, end_s - HOUR_S, end_s, entry.device)
        if self._counts[key] >= MOST_MESSAGES_AN_HOUR and not journal.has_message(self._db, entry):
            return f"{entry.device} has sent more than {MOST_MESSAGES_AN_HOUR:,} messages stamped in one hour"
        too_late = journal.is_too_late(entry, closed_s)
        is_new = journal.add_message(self._db, entry, received_s, used=not too_late)
        self._counts[key] += is_new
        return TOO_LATE if too_late and is_new else None
