"""The files under a run's paths."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cds_service.readers.export.messages import is_export_file
from cds_service.readers.formats import WFDB_SIGNAL_SUFFIXES, Format, detect
from cds_service.readers.records import NotAnEcgFileError
from cds_service.readers.text import READ_ERRORS


class InputFile(NamedTuple):
    """Identifies one file of an archive.

    Attributes:
        name: The path below the folder that was given, which is the same wherever that is mounted.
        stamp: Changes when the file does.
        is_ndjson: Whether it belongs to the Bulk export, as a manifest also does.
    """

    path: str
    name: str
    size: int
    stamp: str
    is_ndjson: bool


def input_files(paths: Iterable[str], skipped_folder: Path) -> Iterator[InputFile]:
    """Every file but hidden ones and those that belong to a WFDB header. An unreadable one is listed too."""
    visited = {_identity(str(skipped_folder))}
    for root in paths:
        is_folder = Path(root).is_dir()
        for path in _walk(root, visited) if is_folder else [root]:
            name = os.path.relpath(path, root) if is_folder else Path(root).name
            if found := _describe(path, name):
                yield found


def _identity(folder: str) -> tuple[int, int]:
    status = Path(folder).stat()
    return status.st_dev, status.st_ino


def _walk(folder: str, visited: set[tuple[int, int]]) -> Iterator[str]:
    """Follows links. `visited` holds the folders above this one, so that a loop of links ends."""
    try:
        identity = _identity(folder)
        if identity in visited:
            return
        with os.scandir(folder) as entries:
            for entry in entries:
                if not entry.name.startswith("."):
                    yield from _walk(entry.path, visited | {identity}) if os.path.isdir(entry) else [entry.path]  # noqa: PTH112
    except OSError:
        yield folder


def _describe(path: str, name: str) -> InputFile | None:
    file, kind, size, stamp = Path(path), None, 0, ""
    with suppress(*READ_ERRORS):
        if file.is_file():
            size, stamp = file.stat().st_size, _stamp(file)
            try:
                kind = detect(file)
            except NotAnEcgFileError:
                if file.suffix != ".hea" and file.with_suffix(".hea").is_file():
                    return None
    if kind is Format.WFDB:
        stamp += "".join(_stamp(other) for other in map(file.with_suffix, WFDB_SIGNAL_SUFFIXES) if other.is_file())
    return InputFile(path, name, size, stamp, is_export_file(file, kind))


def _stamp(file: Path) -> str:
    status = file.stat()
    return f"{status.st_size}@{status.st_mtime_ns} "
