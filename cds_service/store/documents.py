"""The kinds of audit record, as they are sealed. Every later release must read these."""

from typing import Literal

from pydantic import AwareDatetime

from cds_service.alerts.model import AlertRecord
from cds_service.records import Decision, Feedback
from rules.inputs import Frozen


class DecisionRecord(Frozen):
    """One call. `decision.inputs` is left out: calls that read the same chart and ECGs share one copy of them."""

    decision: Decision
    inputs_hash: str | None = None
    evaluated_at: AwareDatetime | None = None
    outbox_keys: tuple[str, ...] = ()


class AnsweredCard(Frozen):
    decision_record_id: int
    decision_id: str
    patient_id: str | None
    rule_set: str
    row: str | None
    waveform_hash: str | None


class FeedbackRecord(Frozen):
    """`card` is None when no decision of the tenant issued the card."""

    tenant: str
    received_at: AwareDatetime
    feedback: Feedback
    card: AnsweredCard | None


class AccessRecord(Frozen):
    """Somebody read the audit trail. `tenant` is None for a command that read every tenant's."""

    kind: Literal["access"] = "access"
    tenant: str | None
    occurred_at: AwareDatetime
    actor: str
    what: str
    patient_id: str | None = None


class ErasureRecord(Frozen):
    """Patient data was removed. This record is kept for ever, so it names no patient.

    Attributes:
        before: The end of the retention period; None when one patient was erased.
        note: The operator's reference, such as a ticket number.
        record_ids: The removed records, as runs from first to last.
        removed: How many rows of each kind went.
    """

    kind: Literal["erasure"] = "erasure"
    tenant: str | None
    occurred_at: AwareDatetime
    actor: str
    cause: Literal["request", "retention"]
    before: AwareDatetime | None = None
    note: str | None = None
    record_ids: tuple[tuple[int, int], ...]
    removed: dict[str, int]


class OverReadRecord(Frozen):
    """A clinician saved or withdrew a reading of an ECG."""

    kind: Literal["over-read"] = "over-read"
    tenant: str
    occurred_at: AwareDatetime
    actor: str
    patient_id: str


Event = AccessRecord | ErasureRecord | AlertRecord | OverReadRecord
