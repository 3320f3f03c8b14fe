"""A hook's way to its EHR: with the caller's token, under one deadline."""

import asyncio

from cds_service.addresses import is_loopback, is_under, parse_url
from cds_service.capacity import current_room
from cds_service.ehr.client import FhirClient
from cds_service.ehr.search import Fetch, Resource
from cds_service.ehr.transport import EhrError, Http, NoRoomError
from cds_service.settings.tenants import Tenant


class NoAccessError(EhrError):
    """The call names no server that may be asked."""


class DeadlineError(EhrError):
    """The call's time for fetching ran out."""


def hook_access(http: Http, tenant: Tenant, server: str | None, token: str | None, *, open_mode: bool) -> Fetch:
    """Returns the function with which a hook fetches from its EHR.

    The deadline starts now. In open mode any loopback server may be asked, and no other.
    """

    def client() -> FhirClient:
        if not server:
            raise NoAccessError("the request names no fhirServer to fetch from")
        url = parse_url(server)
        if url is None or "?" in server or "#" in server:
            raise NoAccessError("fhirServer is not a plain http(s) base URL")
        if open_mode and not is_loopback(url.host):
            raise NoAccessError("with no trusted EHR configured, only a fhirServer on a loopback address is contacted")
        if not open_mode and not is_under(server, tenant.fhir_base_urls):
            raise NoAccessError("fhirServer is not among the tenant's fhir_base_urls")
        if not current_room().may_fetch:
            raise NoRoomError
        return FhirClient(http, server, (server,) if open_mode else tenant.fhir_base_urls, token)

    return within(lambda target: client().get(target), tenant.fetch_deadline_s)


def within(fetch: Fetch, deadline_s: float) -> Fetch:
    """Wraps a fetch function in one deadline for all that is asked of it from now on."""
    deadline = asyncio.get_running_loop().time() + deadline_s

    async def fetch_in_time(target: str) -> Resource:
        try:
            async with asyncio.timeout_at(deadline):
                return await fetch(target)
        except TimeoutError:
            raise DeadlineError(f"the EHR did not answer within {deadline_s:g} s") from None

    return fetch_in_time
