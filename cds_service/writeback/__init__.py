"""Filing results in the EHR: planned with the audit record, and delivered later from the outbox."""

from cds_service.writeback.plan import plan_writes
from cds_service.writeback.worker import run_worker

__all__ = ["plan_writes", "run_worker"]
