"""The outbox's work that a server does."""

from cds_service.web.runtime import Runtime
from cds_service.writeback.jobs import alert_jobs, result_jobs
from cds_service.writeback.worker import Job


def server_jobs(runtime: Runtime) -> list[Job]:
    store, http, tenants, settings = runtime.store, runtime.http, runtime.site.tenants, runtime.settings
    jobs = list(alert_jobs(store, http, tenants, settings.public_url or ""))
    if settings.write_back_worker:
        jobs += result_jobs(store, http, tenants)
    return jobs
