"""`ecg-cds db`."""

import typer

app = typer.Typer(no_args_is_help=True, help="Look after the database that ECG_CDS_DATABASE_URL names.")


@app.command()
def migrate() -> None:
    """Create the schema, or bring it up to this release. Safe to repeat, and to run from several places at once."""
    from cds_service.settings import load_settings
    from cds_service.store import open_store
    from cds_service.store.migrations import REVISIONS

    open_store(load_settings().database_url).close()
    typer.echo(f"The database has schema {REVISIONS[-1]}.")
