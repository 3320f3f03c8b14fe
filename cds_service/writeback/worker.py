"""Takes items from the outbox until told to stop. Any number of workers may share one database."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from cds_service.ehr import EhrError
from cds_service.errors import ServiceError, UnavailableError
from cds_service.store.outbox import READS_THE_EHR, Delivery, Kind, Outbox
from cds_service.threads import in_thread
from fhir_mapping import FhirMappingError
from fhir_mapping.results.refusal import refusal_of

_POLL_S = 0.25
_STORE_RETRY_S = 2.0
_DRAIN_S = 5.0
# A try is cut off well before its lease ends, so two workers never write one ECG's results at once.
_LEASE_PER_TIMEOUT = 1.5
# Work that only reads does no harm if it is done twice. Its lease is short and renewed, so that another worker soon
# takes over from one that was killed.
_RENEWED_LEASE_S = 10.0
_LONGEST_BACK_OFF_S = 600.0
_LONGEST_RETRY_AFTER_S = 86_400.0
_PASSING_CLIENT_ERRORS = frozenset({401, 408, 409, 412, 423, 425, 429})

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """One kind of one tenant's work. Each has its own loop, so that a slow server holds up nothing else.

    Attributes:
        work: Must be safe to repeat from any point. An item is tried again if it raises an error that may pass.
        timeout_s: The time for one try.
        at_once: How many items one process works on side by side.
    """

    tenant_id: str
    kind: Kind
    work: Callable[[Delivery], Awaitable[None]]
    timeout_s: float
    max_attempts: float
    at_once: int = 1

    @property
    def lease_s(self) -> float:
        return _RENEWED_LEASE_S if self.kind in READS_THE_EHR else self.timeout_s * _LEASE_PER_TIMEOUT


async def run_jobs(outbox: Outbox, jobs: Sequence[Job], stop: asyncio.Event) -> None:
    async with asyncio.TaskGroup() as group:
        loops = [group.create_task(_serve(outbox, job, stop)) for job in jobs]
        await stop.wait()
        # What is cut off here is finished by whichever worker takes over the lease.
        for loop in (await asyncio.wait(loops, timeout=_DRAIN_S))[1] if loops else ():
            loop.cancel()


async def _serve(outbox: Outbox, job: Job, stop: asyncio.Event) -> None:
    places = asyncio.Semaphore(job.at_once)

    async def pause(seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), seconds)

    def cannot_reach(error: Exception) -> float:
        """The worker shares a process with the hooks, and must outlive any fault."""
        logger.warning("The work of %s (%s) cannot reach the outbox: %s", job.tenant_id, job.kind, _cause(job, error))
        return _STORE_RETRY_S

    async def keep_lease(delivery: Delivery) -> None:
        while job.kind in READS_THE_EHR:
            await asyncio.sleep(job.lease_s / 3)
            with suppress(UnavailableError):
                await in_thread(outbox.renew, delivery, lease_s=job.lease_s)

    async def work_on(delivery: Delivery) -> None:
        renewing = group.create_task(keep_lease(delivery))
        try:
            pause_s = await _attempt(outbox, job, delivery)
        except Exception as error:
            pause_s = cannot_reach(error)
        renewing.cancel()
        await pause(pause_s)
        places.release()

    async with asyncio.TaskGroup() as group:
        while await places.acquire() and not stop.is_set():
            lease_s, pause_s = job.lease_s, _POLL_S
            try:
                if delivery := await in_thread(outbox.claim, lease_s=lease_s, tenants=[job.tenant_id], kind=job.kind):
                    group.create_task(work_on(delivery))
                    continue
            except Exception as error:
                pause_s = cannot_reach(error)
            places.release()
            await pause(pause_s)


async def _attempt(outbox: Outbox, job: Job, delivery: Delivery) -> float:
    """Returns how long to leave this server alone."""
    name = f"{delivery.id} for {delivery.tenant} ({job.kind})"
    try:
        async with asyncio.timeout(job.timeout_s):
            await job.work(delivery)
    except Exception as error:
        cause = _cause(job, error)
        asked_s = min((isinstance(error, EhrError) and error.retry_after_s) or 0.0, _LONGEST_RETRY_AFTER_S)
        if _may_pass(error) and delivery.attempts < job.max_attempts:
            # The EHR may still be at work on the request, and conditional creates that overlap can both succeed.
            timed_out = isinstance(error, TimeoutError) or (isinstance(error, EhrError) and error.status == 504)
            delay_s = max(
                asked_s,
                back_off_s(delivery.attempts),
                job.timeout_s if timed_out and job.kind not in READS_THE_EHR else 0,
            )
            logger.warning("Item %s will be tried again in %.0f s: %s", name, delay_s, cause)
            await in_thread(outbox.retry_later, delivery, delay_s=delay_s, error=cause)
        else:
            logger.error("Item %s went to the dead-letter list: %s", name, cause)
            await in_thread(outbox.dead, delivery, error=cause)
        return asked_s
    await in_thread(outbox.done, delivery)
    return 0.0


def back_off_s(attempts: int) -> float:
    """Returns the wait before the next attempt, which doubles from a second.

    The jitter keeps a backlog from coming due all at once.
    """
    return min(2.0 ** min(attempts - 1, 30), _LONGEST_BACK_OFF_S) * random.uniform(0.75, 1.0)


def _may_pass(error: Exception) -> bool:
    if isinstance(error, EhrError):
        return error.status is None or error.status in _PASSING_CLIENT_ERRORS or 500 <= error.status != 501
    return isinstance(error, TimeoutError | UnavailableError)


def _cause(job: Job, error: Exception) -> str:
    if isinstance(error, EhrError) and (refusal := refusal_of(error.outcome)):
        return f"{error} ({refusal})"
    if isinstance(error, ServiceError | FhirMappingError):
        return str(error)
    if isinstance(error, TimeoutError):
        return f"it was not finished within {job.timeout_s:g} s"
    return f"internal error ({type(error).__name__})"  # its message may quote patient data
