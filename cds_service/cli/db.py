"""`ecg-cds db`."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from cds_service.store import Store

app = typer.Typer(no_args_is_help=True, help="Look after the database that ECG_CDS_DATABASE_URL names.")


@app.command()
def migrate() -> None:
    """Create the schema, or bring it up to this release. Safe to repeat, and to run from several places at once."""
    from cds_service.settings import load_settings
    from cds_service.store import open_store
    from cds_service.store.migrations import REVISIONS

    open_store(load_settings().database_url).close()
    typer.echo(f"The database has schema {REVISIONS[-1]}.")


def existing_store() -> "Store":
    """Never creates a store: verifying a new, empty one in the wrong folder would look like success."""
    from cds_service.settings import load_settings
    from cds_service.store import open_store

    return open_store(load_settings().database_url, migrate=False)
