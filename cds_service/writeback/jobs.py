"""What is delivered to each tenant, and the worker that does so without the server."""

import asyncio
import logging
import signal
from collections.abc import Iterator, Sequence
from functools import partial

from cds_service.ehr.backend import TASK_SCOPE, backend_client
from cds_service.ehr.tls import trusted_authorities
from cds_service.ehr.transport import Http, open_http
from cds_service.errors import ConfigurationError
from cds_service.settings import Settings, Site
from cds_service.settings.site import require_base_urls
from cds_service.settings.tenants import Tenant
from cds_service.store import Store, open_store
from cds_service.telemetry.export import exporting
from cds_service.writeback.alerts import call_webhook, deliver_task
from cds_service.writeback.delivery import deliver
from cds_service.writeback.over_reads import deliver_over_read
from cds_service.writeback.worker import Job, run_jobs

_WEBHOOK_TIMEOUT_S = 10
_WEBHOOK_ATTEMPTS = 50  # about seven hours
_ALERTS_AT_ONCE = 4

logger = logging.getLogger(__name__)


def result_jobs(store: Store, http: Http, tenants: Sequence[Tenant]) -> Iterator[Job]:
    for tenant in tenants:
        if settings := tenant.write_back:
            to_ehr = partial(Job, tenant.id, timeout_s=settings.timeout_s, max_attempts=settings.max_attempts)
            yield to_ehr("results", partial(deliver, store, backend_client(http, tenant), settings))
            yield to_ehr("over-read", partial(deliver_over_read, store, backend_client(http, tenant), settings))


def alert_jobs(store: Store, http: Http, tenants: Sequence[Tenant], public_url: str) -> Iterator[Job]:
    """Yields the jobs that deliver alerts as Tasks and to webhooks.

    Every server runs these, so that no alert waits for a separate worker.
    """
    for tenant in tenants:
        if settings := tenant.write_back:
            write = partial(deliver_task, store, backend_client(http, tenant, TASK_SCOPE), settings, public_url)
            yield Job(tenant.id, "task", write, settings.timeout_s, settings.max_attempts, _ALERTS_AT_ONCE)
        if url := tenant.watch.webhook_url:
            call = partial(call_webhook, store, http, url, public_url)
            yield Job(tenant.id, "webhook", call, _WEBHOOK_TIMEOUT_S, _WEBHOOK_ATTEMPTS, _ALERTS_AT_ONCE)


async def run_alone(settings: Settings, site: Site) -> None:
    """Work without the server, until SIGTERM or Ctrl-C."""
    if not any(tenant.write_back for tenant in site.tenants):
        raise ConfigurationError("No tenant has a `write_back` block, so there is nothing to deliver.")
    require_base_urls(site)
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: loop.call_soon_threadsafe(stop.set))
    authorities = trusted_authorities(settings.ca_bundle)
    with (
        open_store(settings.database_url, migrate=settings.migrate) as store,
        exporting(store.outbox.oldest_age_s, dict, authorities),  # the server reports on alerts
    ):
        async with open_http(use_proxies=True, authorities=authorities) as http:
            logger.info("The write-back worker is running.")
            await run_jobs(store.outbox, list(result_jobs(store, http, site.tenants)), stop)
