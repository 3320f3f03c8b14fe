"""The one place where an exception becomes an HTTP status and an OperationOutcome."""

import json
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from cds_service import errors
from fhir_mapping import FhirMappingError
from fhir_mapping.outcomes import operation_outcome

FHIR_JSON = "application/fhir+json"
RETRY_AFTER_S = 1
CAUSE = "ecg_cds.cause"  # the key under which a 503 leaves its cause in the scope, for the log

# The first class that fits decides.
STATUSES: tuple[tuple[type[Exception], int], ...] = (
    (errors.TooLargeError, 413),
    (errors.BadInputError, 400),
    (FhirMappingError, 400),
    (RequestValidationError, 400),
    (errors.NotAuthenticatedError, 401),
    (errors.ForbiddenError, 403),
    (errors.NotFoundError, 404),
    (errors.ConflictError, 409),
    (errors.MissingDataError, 412),
    (errors.UnavailableError, 503),
)
ISSUE_CODES = {
    400: "invalid",
    401: "login",
    403: "forbidden",
    404: "not-found",
    405: "not-supported",
    408: "timeout",
    412: "incomplete",
    413: "too-long",
    415: "not-supported",
    503: "transient",
}
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": str(RETRY_AFTER_S)}}


class _Unavailable(Response):
    cause: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope[CAUSE] = self.cause
        await super().__call__(scope, receive, send)


def status_of(error: BaseException) -> int:
    if isinstance(error, HTTPException):
        return error.status_code
    if isinstance(error, errors.OverloadedError) and not error.may_pass:
        return 413
    return next((status for kind, status in STATUSES if isinstance(error, kind)), 500)


def problem_response(error: Exception) -> Response:
    status = status_of(error)
    message, element = _explain(error, status)
    headers: Mapping[str, str] | None = error.headers if isinstance(error, HTTPException) else HEADERS.get(status)
    outcome = operation_outcome(ISSUE_CODES.get(status, "exception"), message, element)
    if status != 503:
        return Response(json.dumps(outcome), status, headers, FHIR_JSON)
    response = _Unavailable(json.dumps(outcome), status, headers, FHIR_JSON)
    response.cause = message
    return response


def add_problem_handlers(app: FastAPI) -> None:
    async def handle(_: Request, error: Exception) -> Response:
        return problem_response(error)

    app.add_exception_handler(HTTPException, handle)
    for kind, _ in STATUSES:
        app.add_exception_handler(kind, handle)


def _explain(error: Exception, status: int) -> tuple[str, str | None]:
    if status == 401:
        return "No valid credential was sent.", None
    if status == 500:
        return "The service failed. Its log has the cause under this call's trace id.", None
    if isinstance(error, RequestValidationError):
        faults = [(".".join(map(str, fault["loc"][1:])), fault["msg"]) for fault in error.errors()]
        return "; ".join(f"{name}: {message}" for name, message in faults), faults[0][0] or None
    if isinstance(error, HTTPException):
        return error.detail, None
    return str(error), getattr(error, "element", None)
