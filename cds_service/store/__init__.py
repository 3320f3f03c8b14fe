"""The database: the audit trail, measurements, feedback, used token ids and the write-back outbox.

Every call blocks, is safe from any thread, and raises `UnavailableError` when the database fails.
"""

from cds_service.store.measurements import IndexEntry
from cds_service.store.outbox import Delivery, OutboxEntry, OutboxItem, Write
from cds_service.store.store import Store, open_store

__all__ = ["Delivery", "IndexEntry", "OutboxEntry", "OutboxItem", "Store", "Write", "open_store"]
