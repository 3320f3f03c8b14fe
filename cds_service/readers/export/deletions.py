"""Takes what an export's `deleted` files name out of its index, once every file is in."""

import sqlite3
from pathlib import Path

from cds_service.readers.export.index import Role

_NOT_GIVEN = "the manifest lists `deleted` files, but no deletion was read from its folder; give those files too"

# A copy outlives a deletion only if it is known to be later, as when an id is used again.
_DELETED = """
SELECT DISTINCT resources.id FROM resources
JOIN deletions ON deletions.reference = resources.named
JOIN export_files AS its ON its.id = resources.file JOIN export_files AS theirs ON theirs.id = deletions.file
WHERE NOT coalesce(
    max(coalesce(updated_s, its.exported_s), coalesce(its.exported_s, updated_s))
    > max(coalesce(deleted_s, theirs.exported_s), coalesce(theirs.exported_s, deleted_s)), 0)
"""


def apply_deletions(database: sqlite3.Connection) -> None:
    """Removes from the index the resources that the export says were deleted.

    The order of the files does not matter, and a second call changes nothing.
    """
    with database:
        _read_manifests(database)
        database.execute(f"UPDATE resources SET is_deleted = 1 WHERE id IN ({_DELETED})")
        deleted = "(SELECT id FROM resources WHERE is_deleted)"
        database.execute(f"DELETE FROM aliases WHERE patient IN {deleted}")
        # The leads of a deleted ECG stay bound to it, or they would be put together again.
        database.execute(
            f"""DELETE FROM members WHERE parent IN {deleted} AND EXISTS
            (SELECT 1 FROM resources WHERE resources.reference = members.reference AND role != {Role.PART})"""
        )


def _read_manifests(database: sqlite3.Connection) -> None:
    """A manifest dates the files in and below its folder. Downloads are renamed, so its URLs are of no use."""
    folders = {
        file: Path(source).absolute().parent for file, source in database.execute("SELECT id, source FROM export_files")
    }
    manifests = database.execute("SELECT file, exported_s, lists_deletions FROM manifests").fetchall()
    times: dict[Path, set[float | None]] = {}
    for file, exported_s, _ in manifests:
        times.setdefault(folders[file], set()).add(exported_s)
    for file, folder in folders.items():
        nearest = next((times[above] for above in (folder, *folder.parents) if above in times), set())
        if len(nearest) == 1:
            database.execute("UPDATE export_files SET exported_s = ? WHERE id = ?", (*nearest, file))
    with_deletions = [folders[file] for (file,) in database.execute("SELECT DISTINCT file FROM deletions")]
    database.execute("DELETE FROM faults WHERE cause = ?", (_NOT_GIVEN,))
    for file, _, lists_deletions in manifests:
        if lists_deletions and not any(folder.is_relative_to(folders[file]) for folder in with_deletions):
            database.execute("INSERT INTO faults VALUES (?, 0, ?)", (file, _NOT_GIVEN))
