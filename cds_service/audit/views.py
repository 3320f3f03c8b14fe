"""What audit queries take and give. These are also the JSON of the `/audit` routes."""

import re
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import (
    AwareDatetime,
    BeforeValidator,
    Field,
    ValidationInfo,
    computed_field,
    field_validator,
    model_validator,
)

from cds_service.records import Decision, Feedback
from cds_service.store import OutboxEntry, Write
from rules.findings import Outcome
from rules.inputs import Frozen

Result = Literal["answered", "refused", "error"]
Answer = Literal["accepted", "overridden", "none", "held-back"]
Sex = Literal["female", "male", "unknown"]
AgeBand = Literal["0-17", "18-44", "45-64", "65-74", "75-84", "85+", "unknown"]
NO_REASON = "not-given"


def _midnight_if_a_day(time: object, info: ValidationInfo) -> object:
    """A day starts in UTC, or in the zone that is given as the validation's context."""
    if not isinstance(time, str):
        return time
    if not re.match(r"\d{4}-\d\d-\d\d", time):  # pydantic would read "2026" as seconds since 1970
        raise ValueError("must be a day such as 2026-03-02, or a time such as 2026-03-02T09:30:00Z")
    return datetime.fromisoformat(time).replace(tzinfo=info.context or UTC) if len(time) == len("2026-03-02") else time


_Time = Annotated[AwareDatetime, BeforeValidator(_midnight_if_a_day)]
_Name = Annotated[str, Field(min_length=1)]


class DecisionFilter(Frozen):
    """Selects decisions. All the fields that are given must hold.

    The filters from `rule_set` to `override_reason` must hold of one finding.
    """

    since: _Time | None = Field(None, description="From this time, or from the start of this UTC day.")
    until: _Time | None = Field(None, description="Before this time, or before the start of this UTC day.")
    patient: _Name | None = Field(None, description="The patient's id in the EHR.")
    user: _Name | None = Field(None, description="As the EHR sent it, such as Practitioner/123.")
    rule_set: _Name | None = None
    version: _Name | None = None
    outcome: Outcome | None = None
    feedback: Answer | None = Field(None, description="The last word on a card; `none` for one shown and ignored.")
    override_reason: _Name | None = Field(None, description="The code of an override's reason, or `not-given`.")
    result: tuple[Result, ...] = Field((), description="Any of these.")
    sex: Sex | None = None
    age_band: AgeBand | None = None

    @property
    def is_about_cards(self) -> bool:
        return bool(self.feedback or self.override_reason)

    @field_validator("patient")
    @classmethod
    def _bare_id(cls, patient: str | None) -> str | None:
        return patient and patient.removeprefix("Patient/")

    @model_validator(mode="after")
    def _period_runs_forward(self) -> Self:
        if self.since and self.until and self.since > self.until:
            raise ValueError("the period ends before it starts")
        return self


class FindingBrief(Frozen):
    """Sums up one finding in a list of decisions.

    `feedback` is None when the finding made no card. `gave_way_to` is the rule set whose card said it instead.
    """

    rule_set: str
    version: str
    status: str
    outcome: Outcome
    reason: str
    feedback: Answer | None
    gave_way_to: str | None = None


class DecisionBrief(Frozen):
    id: str
    received_at: AwareDatetime
    service: str
    user: str | None
    patient_id: str | None
    result: Result
    http_status: int
    error: str | None
    latency_ms: float
    findings: tuple[FindingBrief, ...]


class DecisionPage(Frozen):
    """Holds one page of a list of decisions. `next` is the cursor of the following page, or None on the last."""

    items: tuple[DecisionBrief, ...]
    next: str | None


class AuditedDecision(Decision):
    """A decision and what came of it: feedback in the order of arrival, and the state of its write-back."""

    feedback: tuple[Feedback, ...] = ()
    write_back: tuple[OutboxEntry, ...] = ()
    written: tuple[Write, ...] = ()


class Tally(Frozen):
    """One rule version over some calls. A card counts once, by the last word on it."""

    calls: int
    outcomes: dict[Outcome, int]
    cards_shown: int
    cards_held_back: int
    accepted: int
    overridden: int
    override_reasons: dict[str, int] = Field(description="By code, commonest first; `not-given` without one.")
    unknown_facts: dict[str, int] = Field(description="Calls in which each fact was unknown.")
    unusable_ecgs: dict[str, int] = Field(description="Calls in which the ECG did not serve the rule set, by cause.")
    latency_p50_ms: float = Field(description="Of the whole call, to two significant digits.")
    latency_p95_ms: float
    calls_covered: int = Field(description="Calls that the rule set applied to, with those in which it gave way.")
    gave_way_to: dict[str, int] = Field(description="Calls in which each other rule set's card took this one's place.")
    patients_covered: int = Field(description="Each patient id counts once, however many calls it had.")
    patients_fired: int
    cards_with_suggestions: int = Field(description="Of the cards shown, those that had something to accept.")
    accepted_with_suggestions: int

    @computed_field(description="Fired, of all calls.")  # type: ignore[prop-decorator]
    @property
    def firing_rate(self) -> float:
        return self.outcomes["fired"] / self.calls

    @computed_field(description="Accepted, of the cards shown; null without any.")  # type: ignore[prop-decorator]
    @property
    def acceptance_rate(self) -> float | None:
        return self.accepted / self.cards_shown if self.cards_shown else None

    @computed_field(description="Fired, of the calls covered; null without any.")  # type: ignore[prop-decorator]
    @property
    def covered_firing_rate(self) -> float | None:
        return self.outcomes["fired"] / self.calls_covered if self.calls_covered else None

    @computed_field(description="Patients it fired for, of those covered.")  # type: ignore[prop-decorator]
    @property
    def patient_firing_rate(self) -> float | None:
        return self.patients_fired / self.patients_covered if self.patients_covered else None

    @computed_field(description="Accepted, of the cards with suggestions.")  # type: ignore[prop-decorator]
    @property
    def suggestion_acceptance_rate(self) -> float | None:
        return self.accepted_with_suggestions / self.cards_with_suggestions if self.cards_with_suggestions else None


class RuleSummary(Frozen):
    rule_set: str
    version: str
    total: Tally
    by_week: dict[str, Tally] = Field(description="By the date of the week's Monday, in UTC.")
    by_sex: dict[str, Tally]
    by_age_band: dict[str, Tally]


class UnreadCalls(Frozen):
    """The calls in which a diagnosis had codes only in this system, which the rules do not know."""

    system: str
    calls: int
    remedy: str
    looks_like: str | None = Field(None, description="The standard system whose form its codes have.")


class OverrideCalls(Frozen):
    """The calls in which a card was overridden for one reason. `display` is what the EHR last called it."""

    code: str
    display: str | None
    calls: int


class Summary(Frozen):
    """Holds the figures of the calls that pass a filter.

    `calls`, `patients` and `results` also count the calls that evaluated no rule.
    """

    calls: int
    results: dict[Result, int]
    rules: tuple[RuleSummary, ...]
    patients: int
    unread_systems: tuple[UnreadCalls, ...] = ()
    overrides: tuple[OverrideCalls, ...] = ()
    gaps: dict[str, int] = Field({}, description="Calls in which something could not be read, by cause.")
