"""The JSON of CDS Hooks 2.0. Unknown fields are ignored; prefetched resources are not looked into here."""

from datetime import datetime
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic.alias_generators import to_camel

from cds_service.ehr.search import ID_PATTERN
from cds_service.errors import BadInputError
from cds_service.records import Feedback
from fhir_mapping.elements import as_object, text

MAX_FEEDBACK_ITEMS = 1000
_EPICS_REASON = "com.epic.cdshooks.feedback.overrideReason"

Name = Annotated[str, StringConstraints(min_length=1, max_length=255, pattern=r"^[^\x00-\x1f]+$")]
# No database takes NUL in text, and a clinician's comment is not refused for one.
Text = Annotated[str, StringConstraints(max_length=10_000), AfterValidator(lambda text: text.replace("\0", "\ufffd"))]


def _plausible(time: datetime) -> datetime:
    if not 2000 <= time.year < 3000:
        raise ValueError("the year must be between 2000 and 2999")
    return time


class Message(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)


class Context(Message):
    user_id: Name = Field(examples=["Practitioner/123"])
    patient_id: str = Field(pattern=f"^(Patient/)?{ID_PATTERN}$", examples=["123"])
    encounter_id: str | None = Field(None, pattern=f"^((Encounter/)?{ID_PATTERN})?$")
    draft_orders: Any = Field(None, description="For the ordering hooks: a Bundle of the unsigned orders.")
    selections: Any = Field(None, description="For order-select: the references of the orders just selected.")

    @field_validator("patient_id", "encounter_id")
    @classmethod
    def _bare_id(cls, written: str | None) -> str | None:
        """The specification wants bare ids here, but a reference in `userId`, and clients mix them up."""
        return written and written.rpartition("/")[2]


class FhirAuthorization(BaseModel):
    access_token: str = Field(pattern=r"^[!-~]+$", repr=False)


class HookRequest(Message):
    hook: Name = Field(examples=["patient-view"])
    hook_instance: Name
    context: Context
    fhir_server: str | None = None
    fhir_authorization: FhirAuthorization | None = None
    prefetch: dict[str, Any] | None = Field(None, description="FHIR resources under the keys that discovery lists.")
    extension: Any = None

    @property
    def is_from_epic(self) -> bool:
        return any(name.startswith("com.epic.cdshooks.") for name in as_object(self.extension))

    @model_validator(mode="before")
    @classmethod
    def _with_user_in_context(cls, request: object) -> object:
        """HL7's published ordering requests have `userId` beside `context`."""
        if isinstance(request, dict) and "userId" in request and isinstance(request.get("context"), dict):
            return request | {"context": {"userId": request["userId"]} | request["context"]}
        return request


class Coding(Message):
    system: Name | None = None
    code: Name | None = None
    display: Text | None = None


class OverrideReason(Message):
    reason: Coding | None = None
    user_comment: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_epics_own_reason(cls, given: object) -> object:
        """A reason that was built in Epic, and not sent with the card, comes in an extension."""
        if not isinstance(given, dict) or given.get("reason"):
            return given
        extension = as_object(given.get("extension"))
        code, display = (text(extension.get(f"{_EPICS_REASON}.reason{part}")) for part in ("Category", "Display"))
        try:
            return given | {"reason": Coding(system=f"urn:{_EPICS_REASON}", code=code, display=display or None)}
        except ValidationError:  # there is none, or none that can be kept
            return given


class AcceptedSuggestion(Message):
    id: Name


class FeedbackItem(Message):
    card: Name = Field(description="The card's uuid.")
    outcome: Literal["accepted", "overridden"]
    outcome_timestamp: Annotated[AwareDatetime, AfterValidator(_plausible)]
    accepted_suggestions: list[AcceptedSuggestion] | None = None
    override_reason: OverrideReason | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_either_spelling(cls, item: object) -> object:
        """Epic's examples have `overrideReasons`, as a card does."""
        if not isinstance(item, dict) or item.get("overrideReason") or not (given := item.get("overrideReasons")):
            return item
        first = given[0] if isinstance(given, list) else given
        reason = {"reason": first} if isinstance(first, dict) and "code" in first else first
        try:
            return item | {"overrideReason": OverrideReason.model_validate(reason)}
        except ValidationError:  # the field is not the specification's, so it is no cause to refuse the answer
            return item

    def as_record(self) -> Feedback:
        override = self.override_reason or OverrideReason()
        reason = override.reason or Coding()
        return Feedback(
            card_uuid=self.card.lower(),
            outcome=self.outcome,
            outcome_at=self.outcome_timestamp,
            accepted_suggestions=tuple(suggestion.id for suggestion in self.accepted_suggestions or ()),
            reason_system=reason.system,
            reason_code=reason.code,
            reason_display=reason.display,
            comment=override.user_comment,
        )


class FeedbackRequest(Message):
    feedback: list[FeedbackItem] = Field(max_length=MAX_FEEDBACK_ITEMS)


class Service(Message):
    id: str
    hook: str
    title: str
    description: str
    prefetch: dict[str, str]


class Discovery(Message):
    services: list[Service]


class Source(Message):
    label: str
    url: str = ""
    topic: Coding


class Action(Message):
    type: Literal["create", "delete"]
    description: str
    resource: dict[str, Any] = Field({}, description="To create: a draft ServiceRequest.")
    resource_id: str = Field("", description="To delete, while ordering: the reference of an unsigned order.")


class Suggestion(Message):
    uuid: str
    label: str
    actions: list[Action] = Field(min_length=1, max_length=1)


class Link(Message):
    label: str
    url: str
    type: Literal["absolute", "smart"]
    app_context: str | None = None


class Card(Message):
    uuid: str
    summary: str = Field(max_length=139)
    indicator: Literal["info", "warning", "critical"]
    detail: str = Field(description="Markdown.")
    source: Source
    suggestions: list[Suggestion] = []
    selection_behavior: Literal["any"] = "any"
    override_reasons: list[Coding]
    links: list[Link]


class HookResponse(Message):
    cards: list[Card]


Parsed = TypeVar("Parsed", bound=Message)


def read_message(model: type[Parsed], document: object) -> Parsed:
    """The message, or an error that names the first faulty fields but not their values."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = [(".".join(map(str, fault["loc"])), fault["msg"]) for fault in error.errors()[:5]]
        raise BadInputError("; ".join(f"{path}: {why}" for path, why in faults), element=faults[0][0]) from None
