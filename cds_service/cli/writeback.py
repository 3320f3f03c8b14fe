"""`ecg-cds writeback`."""

import json
from typing import Annotated

import typer

from cds_service.cli.db import existing_store
from cds_service.errors import BadInputError, NotFoundError

app = typer.Typer(no_args_is_help=True, help="Deliver results to the EHR, and see to those that failed.")

TenantOption = Annotated[str | None, typer.Option(help="Only this tenant's.")]


@app.command()
def run() -> None:
    """Run the write-back worker alone, until SIGTERM or Ctrl-C."""
    import asyncio

    from cds_service.settings import load_settings, load_site
    from cds_service.telemetry.logs import configure_logging
    from cds_service.writeback.jobs import run_alone

    settings = load_settings()
    configure_logging(settings.log_level)
    asyncio.run(run_alone(settings, load_site(settings)))


@app.command()
def dead(
    tenant: TenantOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a line.")] = False,
) -> None:
    """List the writes that were given up."""
    with existing_store() as store:
        entries = store.outbox.list_dead(tenant)
    for entry in entries:
        fields = {
            "id": entry.id,
            "tenant": entry.tenant,
            "kind": entry.kind,
            "decision": entry.decision_id,
            "attempts": entry.attempts,
            "given_up_at": entry.finished_at and entry.finished_at.isoformat(timespec="seconds"),
            "error": entry.last_error,
        }
        typer.echo(json.dumps(fields) if as_json else "  ".join(f"{name}={value}" for name, value in fields.items()))
    if not entries and not as_json:
        typer.echo("The dead-letter list is empty.")


@app.command()
def retry(
    ids: Annotated[list[int] | None, typer.Argument(help="Ids from `ecg-cds writeback dead`.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="The whole dead-letter list.")] = False,
    tenant: TenantOption = None,
) -> None:
    """Queue writes that were given up again."""
    if bool(ids) == everything:
        raise BadInputError("Give either the ids of the writes or --all.")
    with existing_store() as store:
        if unknown := set(ids or ()) - {entry.id for entry in store.outbox.list_dead(tenant)}:
            raise NotFoundError(f"Not on the dead-letter list: {', '.join(map(str, sorted(unknown)))}.")
        typer.echo(f"Queued again: {store.outbox.revive(ids or None, tenant=tenant)}.")


@app.command()
def webhook_secret(tenant: Annotated[str, typer.Option(help="The tenant's id.")]) -> None:
    """Print the secret with which a webhook can check that a call is ours."""
    from base64 import b64encode

    from cds_service.settings import load_settings, load_site
    from cds_service.writeback import alerts

    if tenant not in (known.id for known in load_site(load_settings()).tenants):
        raise NotFoundError(f"The site file has no tenant {tenant!r}.")
    with existing_store() as store:
        typer.echo(f"whsec_{b64encode(alerts.webhook_secret(store, tenant)).decode()}")


@app.command()
def code_systems() -> None:
    """Print the CodeSystems of the results, as a FHIR Bundle."""
    from fhir_mapping.results.code_systems import code_systems as published
    from fhir_mapping.results.derived import as_collection

    typer.echo(json.dumps(as_collection(published()), indent=2))
