"""The outermost middleware: a span, a latency sample and a log line for each call."""

import logging
import time
from http import HTTPMethod

from opentelemetry.trace import StatusCode
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cds_service.errors import OVERLOADED
from cds_service.telemetry.signals import record_latency, request_span
from cds_service.web.problems import CAUSE, problem_response
from cds_service.web.routes.probes import PROBE_PATHS

logger = logging.getLogger(__name__)

DEFAULT_HEADERS = ((b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff"))


class Observe:
    """Traces, times and logs each request.

    It reports the route's template, and never its path or query, which can hold a token or a patient id.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in PROBE_PATHS:
            return await self.app(scope, receive, send)
        started_s = time.perf_counter()
        status = 0

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                given = {name for name, _ in message["headers"]}
                message["headers"] = [*message["headers"], *(h for h in DEFAULT_HEADERS if h[0] not in given)]
            await send(message)

        with request_span(Headers(scope=scope).get("traceparent", "")) as span:
            try:
                await self.app(scope, receive, send_noting_status)
            except Exception as error:
                if status:
                    raise  # the server then cuts the connection, so that half an answer cannot pass for a whole one
                logger.exception("call failed")
                await problem_response(error)(scope, receive, send_noting_status)
            finally:
                duration_s = time.perf_counter() - started_s
                method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "_OTHER"
                route = getattr(scope.get("route"), "path", "unrouted")
                attributes = {"http.request.method": method, "http.route": route, "http.response.status_code": status}
                span.update_name(f"{method} {route}")
                span.set_attributes(attributes)
                if status >= 500:
                    span.set_status(StatusCode.ERROR)
                record_latency(duration_s, attributes)
                fields = {"method": method, "route": route, "status": status, "ms": round(duration_s * 1000, 1)}
                if cause := scope.get(CAUSE):
                    fields["cause"] = cause
                level = logging.INFO if status < 500 else logging.WARNING if cause == OVERLOADED else logging.ERROR
                logger.log(level, "call", extra={"fields": fields})
