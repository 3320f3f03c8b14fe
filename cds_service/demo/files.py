"""The synthetic patients' records and requests, as files."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from cds_service.demo.patients import PATIENTS, Json
from cds_service.errors import BadInputError
from cds_service.reports.demo_page import ShownPatient


def write_records(folder: Path) -> None:
    now = datetime.now(UTC)
    _write(folder, {f"{patient.name}.json": patient.bundle(now) for patient in PATIENTS})


def write_requests(folder: Path, patients: Iterable[ShownPatient]) -> None:
    _write(folder, {f"{each.name}.{call.service}.json": call.request for each in patients for call in each.calls})


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise BadInputError(
            f"cannot write {error.filename or folder}: {error.strerror}. Name another folder."
        ) from None


def _write(folder: Path, documents: Mapping[str, Json]) -> None:
    with writing_in(folder):
        for path in (folder / name for name in documents):
            if path.exists() and not _may_replace(path):
                raise BadInputError(f"{path} is not the demo's, and was left as it is. Name another folder.")
        for name, document in documents.items():
            (folder / name).write_text(json.dumps(document, indent=1) + "\n", "utf-8")


def _may_replace(path: Path) -> bool:
    """Whether the file is empty, or names the synthetic patient that it is called after."""
    content, name = path.read_bytes(), path.name.partition(".")[0]
    return not content or f'"synthetic-{name}"'.encode() in content
