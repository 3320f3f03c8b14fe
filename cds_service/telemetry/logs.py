"""JSON logs, one object a line on standard error."""

import json
import logging
import sys
import traceback
from datetime import UTC, datetime
from typing import Any

from cds_service.telemetry.signals import current_trace_id

# These log URLs, SQL parameters or headers below WARNING.
TALKATIVE_LIBRARIES = ("aiohttp", "alembic", "asyncio", "authlib", "httpx2", "psycopg", "sqlalchemy", "urllib3")


class JsonFormatter(logging.Formatter):
    """Formats a log record as one line of JSON.

    It writes an exception's type and stack but not its message, which can quote the input.
    """

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if trace_id := current_trace_id():
            line["trace_id"] = trace_id
        if record.exc_info and record.exc_info[0]:
            frames = traceback.extract_tb(record.exc_info[2])
            line["exception"] = record.exc_info[0].__name__
            line["stack"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps(line)


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library in TALKATIVE_LIBRARIES:
        logging.getLogger(library).setLevel(logging.WARNING)
