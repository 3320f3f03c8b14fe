"""What the routes of one worker process share."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from cds_service.ehr.refusals import Refusals
from cds_service.ehr.tls import trusted_authorities
from cds_service.ehr.transport import Http, open_http
from cds_service.errors import NotFoundError
from cds_service.pipeline.rule_library import load_rules
from cds_service.settings import Settings, Site
from cds_service.settings.tenants import OPEN_TENANT, Tenant
from cds_service.store import Store, open_store
from cds_service.web.strangers import Strangers
from rules import Library


@dataclass(frozen=True, eq=False)
class Runtime:
    """Holds what all of a worker's routes share.

    Attributes:
        signing_keys: The first signs links and cookies, and all of them verify.
        demo_page: Draws `/` in the demo, whose every page says that its patients are synthetic.
    """

    settings: Settings
    site: Site
    store: Store
    library: Library
    http: Http
    signing_keys: tuple[bytes, ...]
    demo_page: Callable[[], str] | None
    strangers: Strangers
    refusals: Refusals = field(default_factory=Refusals)

    @property
    def is_demo(self) -> bool:
        return self.demo_page is not None

    @property
    def open_mode(self) -> bool:
        """No EHR is configured: no authentication, and loopback only."""
        return not self.site.tenants

    @property
    def tenants(self) -> tuple[Tenant, ...]:
        return self.site.tenants or (OPEN_TENANT,)

    def tenant(self, tenant_id: str) -> Tenant:
        for tenant in self.tenants:
            if tenant.id == tenant_id:
                return tenant
        raise NotFoundError("this tenant is no longer configured")

    def public_url(self, request: Request) -> str:
        """The service's base address, without a final slash."""
        return self.settings.public_url or str(request.base_url).rstrip("/")


@asynccontextmanager
async def open_runtime(settings: Settings, site: Site, demo_page: Callable[[], str] | None) -> AsyncIterator[Runtime]:
    library = load_rules(site.rules)
    with open_store(settings.database_url, migrate=settings.migrate) as store:
        # Without a tenant, nothing may leave the machine.
        async with open_http(
            use_proxies=bool(site.tenants), authorities=trusted_authorities(settings.ca_bundle)
        ) as http:
            keys = tuple(key.encode() for key in settings.signing_keys) or (store.secret("signing-key"),)
            yield Runtime(settings, site, store, library, http, keys, demo_page, Strangers(store))


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


RuntimeDep = Annotated[Runtime, Depends(_runtime)]
