"""Records the failed calls of unknown callers. Anybody can make those, so past a rate they are only counted."""

import time
from collections import Counter

from cds_service.errors import UnavailableError
from cds_service.pipeline.record import Call, EcgChanges, Outcome, record
from cds_service.store import Store
from cds_service.threads import in_thread

RECORDS_AT_ONCE = 100
SECONDS_PER_RECORD = 10
COUNTED_SERVICE = "counted-refusals"


class Strangers:
    """Records, for one worker, the failed calls of unknown callers. Its methods run on the event loop."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._records_left = float(RECORDS_AT_ONCE)
        self._refilled_s = time.monotonic()
        self._counts: Counter[tuple[str, int, str | None]] = Counter()

    async def record_failure(self, call: Call, outcome: Outcome) -> None:
        """Records a failed call, or only counts it if there have been too many.

        The outcome's error must be in our own words, so that there are few kinds to count.
        """
        now_s = time.monotonic()
        earned = (now_s - self._refilled_s) / SECONDS_PER_RECORD
        self._records_left, self._refilled_s = min(RECORDS_AT_ONCE, self._records_left + earned), now_s
        if self._records_left < 1:
            self._counts[call.service, outcome.http_status, outcome.error] += 1
            return
        self._records_left -= 1
        await in_thread(record, self._store, call, outcome, EcgChanges())

    async def record_counts(self) -> None:
        """Writes one record for the calls that were counted since the last. They are kept if the database fails."""
        counts, self._counts = self._counts, Counter()
        if not counts:
            return
        notes = [f"{n} to {service}, with {status}: {error}" for (service, status, error), n in counts.most_common()]
        summary = f"{counts.total()} calls of unknown callers were counted, and not recorded one by one"
        try:
            outcome = Outcome(notes=notes, http_status=401, error=summary)
            await in_thread(record, self._store, Call(COUNTED_SERVICE), outcome, EcgChanges())
        except UnavailableError:
            self._counts += counts
            raise
