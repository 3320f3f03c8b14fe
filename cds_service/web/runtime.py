"""What the routes of one worker process share."""

import asyncio
import contextvars
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import Annotated, ParamSpec, TypeVar

import httpx
from fastapi import Depends, Request

from cds_service.errors import NotFoundError
from cds_service.pipeline.rule_library import load_rules
from cds_service.settings import Settings, Site
from cds_service.settings.tenants import OPEN_TENANT, Tenant
from cds_service.store import Store, open_store
from rules import Library

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

THREADS = 8  # Python runs one at a time, so more would only add memory and database connections


@dataclass(frozen=True, eq=False)
class Runtime:
    """`signing_keys`: the first signs links and cookies, and all of them verify."""

    settings: Settings
    site: Site
    store: Store
    library: Library
    http: httpx.AsyncClient
    signing_keys: tuple[bytes, ...]
    threads: ThreadPoolExecutor

    @property
    def open_mode(self) -> bool:
        """No EHR is configured: no authentication, and loopback only."""
        return not self.site.tenants

    def tenant(self, tenant_id: str) -> Tenant:
        for tenant in self.site.tenants or (OPEN_TENANT,):
            if tenant.id == tenant_id:
                return tenant
        raise NotFoundError("this tenant is no longer configured")

    def public_url(self, request: Request) -> str:
        """The service's base address, without a final slash."""
        return self.settings.public_url or str(request.base_url).rstrip("/")

    async def in_thread(
        self, function: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        """Run measuring or database work off the event loop, inside the current trace."""
        call = partial(function, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self.threads, contextvars.copy_context().run, call)


@asynccontextmanager
async def open_runtime(settings: Settings, site: Site) -> AsyncIterator[Runtime]:
    library = load_rules(site.rules)
    async with AsyncExitStack() as stack:
        store = open_store(settings.database_url, migrate=settings.migrate)
        stack.callback(store.close)
        threads = stack.enter_context(ThreadPoolExecutor(THREADS, "ecg-cds"))
        # One client serves every tenant and user, so it must keep no cookies.
        no_cookies = CookieJar(DefaultCookiePolicy(allowed_domains=()))
        use_proxies = bool(site.tenants)  # without a tenant, nothing may leave the machine
        http = await stack.enter_async_context(httpx.AsyncClient(cookies=no_cookies, trust_env=use_proxies))
        keys = tuple(key.encode() for key in settings.signing_keys) or (store.secret("signing-key"),)
        yield Runtime(settings, site, store, library, http, keys, threads)


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


RuntimeDep = Annotated[Runtime, Depends(_runtime)]
