"""A call from an EHR: its credential, its body, and the record of its failure."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from typing import Any

from fastapi import Request
from starlette.exceptions import HTTPException

from cds_service.errors import BadInputError, NotRecordedError, ServiceError, WrongPatientError
from cds_service.pipeline.record import Call, EcgChanges, Outcome, record
from cds_service.settings.tenants import NO_TENANT
from cds_service.threads import in_thread
from cds_service.web.auth.callers import require_caller
from cds_service.web.bodies import AFTER_PARSING
from cds_service.web.problems import status_of
from cds_service.web.runtime import Runtime
from fhir_mapping import parse_json

_PARSE_INLINE_BYTES = 2**20  # below this, parsing is quicker than handing it to a thread


@dataclass
class Incoming:
    """Holds what is known of a call while its route runs.

    `call` is replaced as the route learns more, so that a failure is recorded with all that was known.
    """

    call: Call


@asynccontextmanager
async def recorded_call(
    runtime: Runtime, request: Request, service: str, *, accept_api_key: bool = False
) -> AsyncIterator[Incoming]:
    """Check the caller, and record the call if it fails. The pipeline records a success."""
    incoming = Incoming(Call(service))
    try:
        tenant, token_id = await require_caller(runtime, request, accept_api_key=accept_api_key)
        incoming.call = replace(incoming.call, tenant=tenant, token_id=token_id)
        yield incoming
    except Exception as error:
        if not isinstance(error, NotRecordedError) and not (isinstance(error, ServiceError) and error.is_recorded):
            await _record_failure(runtime, incoming.call, error)
        raise


async def json_object(request: Request) -> dict[str, Any]:
    body = await request.body()
    document = await in_thread(parse_json, body) if len(body) > _PARSE_INLINE_BYTES else parse_json(body)
    request.scope[AFTER_PARSING]()
    if not isinstance(document, dict):
        raise BadInputError("The body must be a JSON object.")
    return document


async def _record_failure(runtime: Runtime, call: Call, error: Exception) -> None:
    status, ecgs = status_of(error), EcgChanges()
    cause = error.detail if isinstance(error, HTTPException) else str(error)
    if status == 500:
        cause = f"internal error ({type(error).__name__})"  # its message may quote the input
    if isinstance(error, WrongPatientError):
        call, ecgs = replace(call, patient_id=call.patient_id or error.patient_id), EcgChanges(retracted=error.moved)
    outcome = Outcome(http_status=status, error=cause)
    if call.tenant is NO_TENANT:
        await runtime.strangers.record_failure(call, outcome)
    else:
        await in_thread(record, runtime.store, call, outcome, ecgs)
