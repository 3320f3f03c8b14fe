"""Reads ECGs from users' files: FHIR JSON and NDJSON, carts' exports, WFDB and CSV, told apart by content."""

from cds_service.readers.file_ecg import FileEcg, Unread
from cds_service.readers.files import read_file, read_files
from cds_service.readers.records import CartEcg, Demographics, ReadOptions, UnreadableFileError

__all__ = [
    "CartEcg",
    "Demographics",
    "FileEcg",
    "ReadOptions",
    "Unread",
    "UnreadableFileError",
    "read_file",
    "read_files",
]
