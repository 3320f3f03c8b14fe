"""One call from an EHR, from its credential to its audit record. No answer leaves without that record."""

import time
import uuid
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from fastapi import Request
from starlette.exceptions import HTTPException

from cds_service.auth.callers import Caller, require_caller
from cds_service.errors import BadInputError
from cds_service.pipeline.measure import EcgToStore, measure_sources
from cds_service.pipeline.records import Decision, DecisionInputs, IssuedCard, MeasuredEcg
from cds_service.settings.tenants import UNAUTHENTICATED, Tenant
from cds_service.telemetry import current_trace_id, record_decision, stage
from cds_service.web.problems import status_of
from cds_service.web.runtime import Runtime
from cds_service.writeback import plan_writes
from ecg_metrics import ALGORITHM_VERSION
from fhir_mapping import EcgSource, parse_json
from rules import Finding

_PARSE_INLINE_BYTES = 2**20  # below this, parsing is quicker than handing it to a thread


@dataclass
class Call:
    """What is known of a call so far.

    Attributes:
        about: The fields of `Decision` that say whom the call was about and who made it.
        retracted: ECGs that the EHR has taken back. They leave the store even if the call is then refused.
    """

    runtime: Runtime
    request: Request
    service: str
    caller: Caller | None = None
    about: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    retracted: list[str] = field(default_factory=list)
    received_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    started_s: float = field(default_factory=time.perf_counter)
    store_failed: bool = False

    @property
    def tenant(self) -> Tenant:
        assert self.caller is not None
        return self.caller.tenant

    async def document(self) -> dict[str, Any]:
        """The request's body, which must be a JSON object."""
        body = await self.request.body()
        large = len(body) > _PARSE_INLINE_BYTES
        document = await self.runtime.in_thread(parse_json, body) if large else parse_json(body)
        if not isinstance(document, dict):
            raise BadInputError("The body must be a JSON object.")
        return document

    def measure(self, sources: Sequence[EcgSource], at_hand: Iterable[MeasuredEcg] = ()) -> list[EcgToStore]:
        """Measure those ECGs that the tenant has not had measured before; `at_hand` can save a query. Blocks."""

        def known(hashes: Sequence[str]) -> dict[str, MeasuredEcg]:
            found = {ecg.waveform_hash: ecg for ecg in at_hand if ecg.algorithm_version == ALGORITHM_VERSION}
            if others := set(hashes) - found.keys():
                found |= self.runtime.store.measurements.by_hash(self.tenant.id, others, ALGORITHM_VERSION)
            return found

        return measure_sources(sources, known)

    def decision(
        self,
        inputs: DecisionInputs | None = None,
        findings: Sequence[Finding] = (),
        cards: Sequence[IssuedCard] = (),
        *,
        error: Exception | None = None,
    ) -> Decision:
        status = status_of(error) if error else 200
        result: Literal["answered", "refused", "error"] = "error" if status >= 500 else "refused"
        return Decision(
            id=str(uuid.uuid4()),
            tenant=self.caller.tenant.id if self.caller else UNAUTHENTICATED,
            token_id=self.caller.token_id if self.caller else None,
            received_at=self.received_at,
            service=self.service,
            result=result if error else "answered",
            http_status=status,
            error=_cause(error, status) if error else None,
            notes=tuple(dict.fromkeys(self.notes)),
            inputs=inputs,
            findings=tuple(findings),
            cards=tuple(cards),
            latency_ms=round((time.perf_counter() - self.started_s) * 1000, 2),
            trace_id=current_trace_id(),
            **self.about,
        )

    def commit(
        self,
        decision: Decision,
        ecgs: Sequence[EcgToStore] = (),
        *,
        unlisted: Sequence[str] = (),
        write_back: bool = True,
    ) -> None:
        """Commit the record with its ECGs and its writes. Blocks.

        `unlisted` ECGs leave the patient's series, but what was written back about them stays: the EHR has not said
        that they were wrong.
        """
        writes = write_back and self.caller is not None and self.tenant.write_back is not None
        outbox = plan_writes(self.tenant, decision, self.retracted) if writes else []
        with stage("commit"):
            try:
                self.runtime.store.commit(decision, ecgs=ecgs, withdrawn=[*self.retracted, *unlisted], outbox=outbox)
            except Exception as error:
                self.store_failed = status_of(error) == 503
                raise
        self.retracted = []
        record_decision(decision)


@asynccontextmanager
async def recorded_call(
    runtime: Runtime, request: Request, service: str, *, accept_api_key: bool = False
) -> AsyncIterator[Call]:
    """Check the caller, and record the call if it fails. The block commits the record of a success."""
    call = Call(runtime, request, service)
    try:
        call.caller = await require_caller(runtime, request, accept_api_key=accept_api_key)
        yield call
    except Exception as error:
        if not call.store_failed:
            await runtime.in_thread(call.commit, call.decision(error=error))
        raise


def _cause(error: Exception, status: int) -> str:
    if status == 500:
        return f"internal error ({type(error).__name__})"  # its message may quote the input
    return error.detail if isinstance(error, HTTPException) else str(error)
