"""The quality teams' pages. Each reading is committed to the audit trail before its page leaves."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import ValidationError

from cds_service.audit import queries
from cds_service.audit.views import AgeBand, Answer, DecisionFilter, Result, RuleSummary, Sex
from cds_service.auth.auditors import Auditor
from cds_service.errors import BadInputError
from cds_service.hooks.cards import OVERRIDE_REASONS
from cds_service.pages import weekly
from cds_service.pages.decision_evidence import evidence_page
from cds_service.pages.reasons import explain
from cds_service.pages.rendering import render
from cds_service.pages.responses import PageRoute, base_path, described_errors
from cds_service.pages.sign_in import ReaderDep
from cds_service.pages.wording import outcome_name, words
from cds_service.web.runtime import Runtime, RuntimeDep
from rules.findings import Outcome

DEFAULT_WEEKS = 12  # a summary reads every call in its period

_CHOICES = {
    "outcome": {outcome: outcome_name(outcome) for outcome in get_args(Outcome)},
    "feedback": {answer: words(answer) for answer in get_args(Answer)} | {"none": "No feedback"},
    "result": {result: words(result) for result in get_args(Result)} | {"error": "Failed"},
    "sex": {sex: words(sex) for sex in get_args(Sex)},
    "age_band": {band: band.capitalize() for band in get_args(AgeBand)},
}

router = APIRouter(route_class=PageRoute)


@dataclass(frozen=True)
class _Address:
    """The filter of the page in hand, from which its links are made."""

    root: str
    given: Mapping[str, str]

    def to(self, page: str = "", **changes: str) -> str:
        # An empty `since` is kept: it asks for all time, where none asks for the default period.
        kept = {name: value for name, value in {**self.given, **changes}.items() if value or name == "since"}
        return f"{self.root}/quality{page}?{urlencode(kept)}".removesuffix("?")

    def narrowed(self, dimension: str, group: str) -> dict[str, str]:
        """The changes that leave one group of the summary. A week may be cut short by the period."""
        if dimension != "week":
            return {dimension: group}
        end = (date.fromisoformat(group) + timedelta(weeks=1)).isoformat()
        return {"since": max(group, self.given.get("since", "")), "until": min(end, self.given.get("until") or end)}


@router.get("/quality", responses=described_errors(400, 401, 403, 503))
async def summary_page(runtime: RuntimeDep, reader: ReaderDep, request: Request) -> Response:
    """The audit summary as charts, with the filters of `/audit/summary`. Without a credential, the sign-in form."""
    today = datetime.now(UTC).date()
    monday = today - timedelta(days=today.weekday(), weeks=DEFAULT_WEEKS - 1)
    given = _given(request)
    if "until" not in given:
        given.setdefault("since", monday.isoformat())
    wanted = _filter(given)

    def context() -> dict[str, object]:
        queries.record_access(
            runtime.store, reader, queries.describe("summary page", wanted), patient_id=wanted.patient
        )
        summary = queries.summarize(runtime.store, reader.tenant, wanted)
        return {"summary": summary, "weekly": weekly, "override_reasons": _override_reasons}

    return await _page(runtime, reader, "summary.html", given, context)


@router.get("/quality/decisions", include_in_schema=False)
async def decisions_page(runtime: RuntimeDep, reader: ReaderDep, request: Request) -> Response:
    given = _given(request)
    cursor = given.pop("cursor", None)
    wanted = _filter(given)

    def context() -> dict[str, object]:
        what = queries.describe("decisions page", wanted)
        queries.record_access(runtime.store, reader, what, patient_id=wanted.patient)
        return {"page": queries.list_decisions(runtime.store, reader.tenant, wanted, cursor), "cursor": cursor}

    return await _page(runtime, reader, "decisions.html", given, context)


@router.get("/quality/decisions/{decision_id}", include_in_schema=False)
async def decision_page(runtime: RuntimeDep, reader: ReaderDep, decision_id: str) -> Response:
    def context() -> dict[str, object]:
        decision = queries.get_decision(runtime.store, reader.tenant, decision_id)
        queries.record_access(runtime.store, reader, f"decision page {decision.id}", patient_id=decision.patient_id)
        return {"decision": decision, "all_reasons": [explain(finding) for finding in decision.findings]}

    return await _page(runtime, reader, "decision.html", {}, context)


@router.get("/quality/decisions/{decision_id}/{rule_set}/{version}", include_in_schema=False)
async def finding_page(
    runtime: RuntimeDep, reader: ReaderDep, decision_id: str, rule_set: str, version: str
) -> Response:
    back = f"{base_path(runtime)}/quality/decisions/{decision_id}"
    page = await runtime.in_thread(evidence_page, runtime.store, reader, decision_id, rule_set, version, back)
    return HTMLResponse(page)


async def _page(
    runtime: Runtime, reader: Auditor, template: str, given: Mapping[str, str], read: Callable[[], dict[str, object]]
) -> Response:
    def make() -> str:
        return render(
            template,
            reader=reader,
            signed_in=not runtime.open_mode,
            here=_Address(base_path(runtime), given),
            titles={rule_set.id: rule_set.title for rule_set in runtime.library.in_force},
            choices=_CHOICES,
            reason_names=OVERRIDE_REASONS,
            **read(),
        )

    return HTMLResponse(await runtime.in_thread(make))


def _override_reasons(rules: Sequence[RuleSummary]) -> list[tuple[str, int]]:
    counts = sum((Counter(rule.total.override_reasons) for rule in rules), Counter())
    names = OVERRIDE_REASONS | {"not-given": "No reason given"}
    return [(names.get(code, code), count) for code, count in counts.items()]


def _given(request: Request) -> dict[str, str]:
    given = {name: value.strip() for name, value in request.query_params.items()}
    if len(given) != len(request.query_params.multi_items()):
        raise BadInputError("each filter takes one value")
    return given


def _filter(given: Mapping[str, str]) -> DecisionFilter:
    """A form sends its blank fields too."""
    filled = {name: (value,) if name == "result" else value for name, value in given.items() if value}
    try:
        return DecisionFilter.model_validate(filled)
    except ValidationError as error:
        fault = error.errors()[0]
        name = f" “{str(fault['loc'][0])[:64]}”" if fault["loc"] else ""
        problem = "there is no such filter" if fault["type"] == "extra_forbidden" else fault["msg"]
        raise BadInputError(f"the filter{name} cannot be used: {problem.removeprefix('Value error, ')}") from None
