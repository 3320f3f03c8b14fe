"""EDF and EDF+ (Kemp and others; edfplus.info), read a part at a time."""

import math
import re
from datetime import datetime
from pathlib import Path

from cds_service.readers.dates import NOT_UNDERSTOOD, Order, moment, readings
from cds_service.readers.labels import ASK_FOR_UNIT, SEXES, left_out_note, name_leads, unit_in_mv
from cds_service.readers.records import CartEcg, Demographics, ReadOptions, UnreadableFileError
from cds_service.readers.text import decode, open_bytes
from cds_service.readers.wfdb.header import Header, Signal
from cds_service.readers.wfdb.record import Lead, SignalFile, read_in_parts

_BLOCK = 256  # bytes of the fixed header, and of each signal's
_WIDTHS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "min": 8, "max": 8, "filters": 80, "samples": 8}
_NOT_THE_HEART = re.compile(r"[CD]\d|[XYZ]", re.IGNORECASE)  # alone, these name scalp electrodes or movement
_MALFORMED = "the EDF header is malformed; export the recording again"


def read_edf(path: Path, options: ReadOptions) -> CartEcg:
    with open_bytes(path) as stream:
        head = stream.read(_BLOCK)
        count, records, record_s = int(_number(head[252:256])), int(_number(head[236:244])), _number(head[244:252])
        if count < 1 or _number(head[184:192]) != _BLOCK * (count + 1):
            raise UnreadableFileError(_MALFORMED)
        fields = {name: [stream.read(width).rstrip(b"\0") for _ in range(count)] for name, width in _WIDTHS.items()}
    if head[192:197] == b"EDF+D":
        raise UnreadableFileError("the EDF+ recording has interruptions; export one unbroken part, as EDF+C")
    labels = [decode(label).strip().replace("EDF Annotations", "") for label in fields["label"]]
    if not (names := name_leads(["" if _NOT_THE_HEART.fullmatch(label) else label for label in labels])):
        raise UnreadableFileError("no signal of the EDF file is named as an ECG lead; label them as 'ECG II' or 'ECG'")
    samples = [int(_number(field)) for field in fields["samples"]]
    if record_s <= 0 or min(samples) < 1:
        raise UnreadableFileError(_MALFORMED)
    if len({samples[position] for position in names}) > 1:
        raise UnreadableFileError("the leads differ in rate; export them at one rate")

    leads = []
    for position, name in names.items():
        low, high, least, most = (_number(fields[field][position]) for field in ("low", "high", "min", "max"))
        if low == high or least >= most:
            raise UnreadableFileError(f"the EDF header gives lead {name} no range, so a count has no known size")
        if not (unit_mv := unit_in_mv(decode(fields["unit"][position])) or options.unit_mv):
            raise UnreadableFileError(f"the EDF header gives no voltage unit for lead {name}; {ASK_FOR_UNIT}")
        gain = (most - least) / (high - low)
        signal = Signal(path.name, 16, samples[position], 0, 0, gain, least - low * gain, None, name)
        leads.append(Lead(name, signal, sum(samples[:position]), unit_mv / gain))
    recorded_at, date_notes = _start(head)
    notes = date_notes + left_out_note(labels, names)
    header = Header(1 / record_s, records if records > 0 else None, (), recorded_at, edf_patient(head), notes)
    file = SignalFile(path, 16, _BLOCK * (count + 1), sum(samples), leads, is_edf=True)
    return read_in_parts([file], header, round(leads[0].signal.per_frame / record_s, 6))


def edf_patient(head: bytes) -> Demographics:
    """Reads what an EDF header says of the patient.

    EDF+ gives a code, the sex and the birth date, with X for unknown. Plain EDF has free text, which is not used.
    """
    if head[192:196] != b"EDF+":
        return Demographics()
    code, sex, birth, *_ = *decode(head[8:88]).split(), "X", "X", "X"
    born = readings(birth)
    return Demographics(None if code == "X" else code, SEXES.get(sex.lower()), born[0] if len(born) == 1 else None)


def _start(head: bytes) -> tuple[datetime | None, tuple[str, ...]]:
    """EDF+ states the full year, or X for a date that was removed. Plain EDF's two digits mean 1985 to 2084."""
    day, year, clock = decode(head[168:174]), decode(head[174:176]), decode(head[176:184])
    stated = re.match(r"Startdate (\S+)", decode(head[88:168]))
    if stated and stated[1] == "X":
        return None, ()
    start = moment(stated[1] if stated else f"{day}{19 if year >= '85' else 20}{year}", clock, [Order.DAY_FIRST])
    return start, () if start else (NOT_UNDERSTOOD,)


def _number(field: bytes) -> float:
    try:
        number = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        raise UnreadableFileError(_MALFORMED) from None
    if not math.isfinite(number) or abs(number) > 1e9 or 0 < abs(number) < 1e-9:
        raise UnreadableFileError(_MALFORMED)
    return number
