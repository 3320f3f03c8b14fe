"""Middleware that gives each call a place in its lane, or refuses it."""

import asyncio
import re
from collections import Counter
from typing import get_args

from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from cds_service.capacity import Lane, Memory, Room, inside
from cds_service.errors import OverloadedError
from cds_service.pipeline.services import SERVICES
from cds_service.settings import Site
from cds_service.web.auth.callers import claimed_tenant
from cds_service.web.problems import problem_response
from cds_service.web.routes.probes import PROBE_PATHS

_ORDER_PATHS = {f"/cds-services/{name}" for name, service in SERVICES.items() if service.ordering}
_BACKGROUND_PATH = re.compile(r"/fhir/(notifications|\$analyze-ecg)")
_PAUSE_S = 0.5
_MOST_PAUSED = 128  # each may hold some 300 kB of its body


class LimitCalls:
    """Gives each call a place in its lane, or refuses it.

    No lane takes another's places, and a tenant gets its share of a lane even when others have filled it.

    An EHR shows nothing for a 503, so as many orders again are answered without fetching. Probes are never refused.
    """

    def __init__(self, app: ASGIApp, max_calls: int, site: Site, memory: Memory) -> None:
        self.app, self.site, self.memory = app, site, memory
        self.places: dict[Lane, int] = {"order": max_calls, "hook": max_calls, "background": max(1, max_calls // 2)}
        self.paused = 0
        self.calls: dict[tuple[Lane, bool], Counter[str | None]] = {
            (lane, may_fetch): Counter() for lane in get_args(Lane) for may_fetch in (True, False)
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in PROBE_PATHS:
            return await self.app(scope, receive, send)
        lane, tenant = _lane_of(scope["path"]), claimed_tenant(self.site, Request(scope))
        may_fetch = self._has_place(lane, tenant, may_fetch=True)
        if not may_fetch and not (lane == "order" and self._has_place(lane, tenant, may_fetch=False)):
            if lane == "background":
                await self._pause()
            return await problem_response(OverloadedError())(scope, receive, send)
        calls = self.calls[lane, may_fetch]
        calls[tenant] += 1
        try:
            with inside(Room(self.memory, lane, tenant, may_fetch)):
                await self.app(scope, receive, send)
        finally:
            calls[tenant] -= 1

    async def _pause(self) -> None:
        """Slows senders that retry at once, since refusing them would otherwise take all of the worker's time."""
        if self.paused < _MOST_PAUSED:
            self.paused += 1
            try:
                await asyncio.sleep(_PAUSE_S)
            finally:
                self.paused -= 1

    def _has_place(self, lane: Lane, tenant: str | None, *, may_fetch: bool) -> bool:
        calls, places = self.calls[lane, may_fetch], self.places[lane]
        share = 0 if tenant is None else max(1, places // max(1, len(self.site.tenants)))
        return calls.total() < places or calls[tenant] < share


def _lane_of(path: str) -> Lane:
    return (
        "order" if path.removesuffix("/") in _ORDER_PATHS else "background" if _BACKGROUND_PATH.match(path) else "hook"
    )
