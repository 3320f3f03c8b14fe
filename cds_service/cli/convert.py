"""`ecg-cds convert`."""

import hashlib
import json
import re
from datetime import datetime
from typing import Annotated

import typer

from cds_service.cli.analyze_options import Rate, TenantId, Unit, site_options
from cds_service.errors import BadInputError

_FHIR_ID = re.compile(r"[A-Za-z0-9.-]{1,64}")


def convert(
    file: Annotated[str, typer.Argument(metavar="FILE", help="MUSE, Philips, aECG, DICOM, SCP, WFDB or CSV.")],
    patient: Annotated[
        str | None, typer.Option(metavar="ID", help="The id of the Patient on the FHIR server, as the subject.")
    ] = None,
    recorded_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When it was recorded, as 2025-03-14T09:30:00+01:00.")
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
    tenant: TenantId = None,
) -> None:
    """Write a cart's, WFDB or CSV file to standard output as a FHIR R4 Observation."""
    from cds_service.readers import CartEcg, Unread, read_file
    from cds_service.readers.text import READ_ERRORS, cause_of
    from fhir_mapping import encode_observation

    if patient is not None and not _FHIR_ID.fullmatch(patient := patient.removeprefix("Patient/")):
        raise typer.BadParameter("a FHIR id is 1 to 64 letters, digits, '-' and '.'", param_hint="--patient")
    try:
        given_time = datetime.fromisoformat(recorded_at) if recorded_at else None
    except ValueError:
        raise typer.BadParameter("write it as 2025-03-14T09:30:00+01:00", param_hint="--recorded-at") from None
    options, _ = site_options(rate, unit, tenant)

    found = next(read_file(file, options))
    if isinstance(found, Unread):
        raise BadInputError(f"{found.source}: {found.cause}")
    if not isinstance(cart := found.content, CartEcg):
        raise BadInputError(f"{found.source}: the file is FHIR already")
    try:
        recording = cart.whole(options.fhir.max_samples)
    except READ_ERRORS as error:
        raise BadInputError(f"{found.source}: {cause_of(error)}") from None
    time = given_time or (found.recorded_at and cart.recorded_at)
    if time and not time.tzinfo and options.fhir.time_zone:
        time = time.replace(tzinfo=options.fhir.time_zone)

    observation = encode_observation(recording, id="ecg", patient_id=patient, recorded_at=time)
    # From the content, so that converting twice gives one resource and a file's name, which can identify, stays out.
    observation["id"] = f"ecg-{hashlib.sha256(json.dumps(observation).encode()).hexdigest()[:32]}"
    typer.echo(json.dumps(observation))
    for note in (*cart.notes, *_gaps(time, patient)):
        typer.echo(f"Note: {note}", err=True)


def _gaps(time: datetime | None, patient: str | None) -> list[str]:
    notes = [] if patient else ["The Observation has no subject; give one with --patient."]
    if time is None:
        notes.append("The file has no date; give one with --recorded-at.")
    elif time.tzinfo is None:
        notes.append("The time has no zone, so only the day is written; give --recorded-at, or set ecg.time_zone.")
    return notes
