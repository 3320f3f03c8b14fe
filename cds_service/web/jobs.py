"""The outbox's work that a server does: it watches its tenants' patients, and delivers."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from math import inf

from cds_service.capacity import Memory, Room, inside
from cds_service.pipeline.watch import judging, polling
from cds_service.settings.tenants import Tenant
from cds_service.store.outbox import Delivery, to_poll
from cds_service.threads import in_thread
from cds_service.web.runtime import Runtime
from cds_service.writeback.jobs import alert_jobs, result_jobs
from cds_service.writeback.worker import Job

_JUDGING_ATTEMPTS = 30  # about three hours
_PATIENTS_AT_ONCE = 8


async def server_jobs(runtime: Runtime, memory: Memory) -> list[Job]:
    """Lists the background jobs that a server runs, and has each tenant that polls catch up at once.

    That outbox item joins any that holds the tenant's place.
    """
    store, http, tenants, settings = runtime.store, runtime.http, runtime.tenants, runtime.settings
    for tenant in tenants:
        if tenant.watch.poll_minutes:
            await in_thread(store.outbox.add, tenant.id, {None: [to_poll()]})
    jobs = [job for tenant in tenants for job in _watch(runtime, tenant, memory)]
    jobs += alert_jobs(store, http, tenants, settings.public_url or "")
    return [*jobs, *result_jobs(store, http, tenants)] if settings.write_back_worker else jobs


def _watch(runtime: Runtime, tenant: Tenant, memory: Memory) -> Iterator[Job]:
    watcher = judging.Watcher(tenant, runtime.store, runtime.http, runtime.refusals, runtime.library)

    async def behind_hooks(work: Callable[[Delivery], Awaitable[None]], delivery: Delivery) -> None:
        with inside(Room(memory, "background", tenant.id)):
            await work(delivery)

    judge = partial(behind_hooks, watcher.judge)
    yield Job(tenant.id, "judge", judge, judging.LONGEST_S, _JUDGING_ATTEMPTS, _PATIENTS_AT_ONCE)
    if tenant.backend_services:
        yield Job(tenant.id, "poll", partial(behind_hooks, partial(polling.poll, watcher)), polling.LONGEST_S, inf)
