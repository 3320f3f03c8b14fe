"""GE MUSE, Philips, HL7 aECG, DICOM and SCP-ECG files, through ecgdatakit.

Its parsers are called directly, for raw counts and the file's own scale. Where they round a rate or take a DICOM
zero for padding, that is put right here.
"""

import importlib
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from cds_service.readers.formats import Format
from cds_service.readers.labels import ASK_FOR_UNIT, left_out_note, name_leads, unit_in_mv, upright
from cds_service.readers.records import CartEcg, Demographics, ReadOptions, UnreadableFileError
from cds_service.readers.text import decode, open_bytes
from ecg_metrics.recording import INDEPENDENT_LEADS, FloatArray, Recording

_PARSERS = {
    Format.MUSE: ("ge_muse_xml", "GEMuseXMLParser"),
    Format.PHILIPS: ("sierra_xml", "SierraXMLParser"),
    Format.AECG: ("hl7_aecg", "HL7aECGParser"),
    Format.DICOM: ("dicom_waveform", "DICOMWaveformParser"),
    Format.SCP: ("scp_ecg", "SCPECGParser"),
}
_MAX_BYTES = 200_000_000
_CART_METRICS = (
    *("heart_rate", "rr_interval", "pr_interval", "qrs_duration", "qt_interval"),
    *("qtc_bazett", "qtc_fridericia", "p_axis", "qrs_axis", "t_axis"),
)
_SCP_INTERVALS = {
    "p_duration": ("p_onset", "p_offset"),
    "pr_interval": ("p_onset", "qrs_onset"),
    "qrs_duration": ("qrs_onset", "qrs_offset"),
    "qt_interval": ("qrs_onset", "t_offset"),
}
_PART_UNREAD = re.compile(r"only the first is read|not loaded|waveform ignored|was not applied")
_SHORTEST_PADDING_S = 1.0
_SHORTEST_CALIBRATION_S = 0.1


def read_cart_file(path: Path, kind: Format, options: ReadOptions) -> CartEcg:
    with _plain_copy(path, kind) as copy:
        record, notes = _parse(copy, kind, shown_as=path)
        zero_pads = kind is Format.DICOM and _pads_with_zero(copy)
    labels = [lead.label for lead in record.leads]
    names = name_leads(labels)
    if not names:
        raise UnreadableFileError(f"the {kind.value} file holds no rhythm strip of an ECG lead; export the full ECG")
    leads = {name: record.leads[position] for position, name in names.items()}
    if len({(lead.sampling_rate, len(lead.samples)) for lead in leads.values()}) > 1:
        raise UnreadableFileError("the leads differ in length or rate; export them as recorded at the same time")
    if len({lead.annotations.get("LeadTimeOffset") for lead in leads.values()}) > 1:
        raise UnreadableFileError("the leads were recorded one after another; export the simultaneous rhythm strips")
    rate_hz = _exact_rate_hz(record, kind)
    leads_mv = {
        name: _to_mv(_without_false_gaps(lead.samples, rate_hz) if zero_pads else lead.samples, lead, options)
        for name, lead in leads.items()
    }
    if kind is Format.PHILIPS:
        leads_mv = _without_calibration_pulse(leads_mv, rate_hz)
    return CartEcg(
        Recording(upright(leads_mv), rate_hz),
        recorded_at=record.recording.date,
        patient=_demographics(record.patient),
        cart_values=_cart_values(record, kind),
        notes=notes + left_out_note(labels, names),
    )


@contextmanager
def _plain_copy(path: Path, kind: Format) -> Iterator[Path]:
    """The file unzipped and, if XML, in UTF-8: editors change the encoding and leave its declaration as it was."""
    with open_bytes(path) as stream:
        data = stream.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise UnreadableFileError(f"the file is over {_MAX_BYTES // 10**6} MB; export a long recording as WFDB or CSV")
    if kind not in (Format.DICOM, Format.SCP):
        text = decode(data).strip("\ufeff\x1a \t\r\n")
        if "<!ENTITY" in text:
            raise UnreadableFileError("the XML declares entities, which are never resolved; remove its DOCTYPE")
        data = re.sub(r"^<\?xml\s[^>]*\?>", "", text).encode()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "ecg")
        copy.write_bytes(data)
        yield copy


def _parse(path: Path, kind: Format, shown_as: Path) -> tuple[Any, tuple[str, ...]]:
    module, parser = _PARSERS[kind]
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            record = getattr(importlib.import_module(f"ecgdatakit.parsing.parsers.{module}"), parser)().parse(path)
    except ImportError as error:
        raise UnreadableFileError(
            f"reading {kind.value} needs the extra ecg-cds[files]: in the checkout, pip install '.[files]'"
        ) from error
    except Exception as error:  # on damaged input the parsers raise whatever their last step raised
        cause = str(error).replace(f" in {path}", "").replace(str(path), shown_as.name)[:200]
        raise UnreadableFileError(f"the {kind.value} file cannot be decoded ({cause}); export it again") from error
    if record.raw_metadata.get("checksum_valid") is False:
        raise UnreadableFileError(f"the {kind.value} file fails its own checksum, so it is damaged; export it again")
    messages = (str(warning.message) for warning in caught)
    return record, tuple(f"{message}." for message in messages if _PART_UNREAD.search(message))


def _exact_rate_hz(record: Any, kind: Format) -> float:
    if kind is Format.AECG:
        return round(float(record.raw_metadata["rhythm_time"]["sampling_rate_exact"]), 6)
    if kind is Format.SCP:
        return 1e6 / float(record.raw_metadata["rhythm_sample_interval_us"])
    if kind is Format.DICOM:
        return float(len(record.leads[0].samples) / record.recording.duration.total_seconds())
    return float(record.leads[0].sampling_rate)


def _to_mv(counts: FloatArray, lead: Any, options: ReadOptions) -> FloatArray:
    unit_mv = unit_in_mv(lead.resolution_unit) if lead.adc_resolution else None
    if unit_mv is not None:
        return counts * (float(lead.resolution) * unit_mv) + float(lead.offset) * unit_mv
    if options.unit_mv is None:
        raise UnreadableFileError(f"the file does not state the size of a count in lead {lead.label}; {ASK_FOR_UNIT}")
    return counts * options.unit_mv


def _pads_with_zero(path: Path) -> bool:
    import pydicom

    groups = pydicom.dcmread(path, specific_tags=["WaveformSequence"]).WaveformSequence
    return not any(any(group.get("WaveformPaddingValue") or b"") for group in groups)


def _without_false_gaps(counts: FloatArray, rate_hz: float) -> FloatArray:
    """Where 0 is the padding value, only a long run of it is padding: a signal passes through zero too."""
    edges = np.flatnonzero(np.diff(np.isnan(counts), prepend=False, append=False))
    mended = np.nan_to_num(counts)
    for start, stop in edges.reshape(-1, 2):
        if stop - start >= _SHORTEST_PADDING_S * rate_hz:
            mended[start:stop] = np.nan
    return mended


def _without_calibration_pulse(leads_mv: dict[str, FloatArray], rate_hz: float) -> dict[str, FloatArray]:
    """Philips exports an ECG as 10 s, or as 11 s that end in a square pulse. Both give the same 10 s here.

    At any other length the pulse is known by being the same in every measured lead, which no heart gives.
    """
    if len(next(iter(leads_mv.values()))) == 11 * rate_hz:
        return {name: samples[: round(10 * rate_hz)] for name, samples in leads_mv.items()}
    measured = np.array([leads_mv[name] for name in INDEPENDENT_LEADS if name in leads_mv])
    if len(measured) < 2:
        return leads_mv
    differing = np.flatnonzero(np.ptp(measured, axis=0))
    end = int(differing[-1]) + 1 if differing.size else 0
    if not end or measured.shape[1] - end < _SHORTEST_CALIBRATION_S * rate_hz:
        return leads_mv
    return {name: samples[:end] for name, samples in leads_mv.items()}


def _demographics(patient: Any) -> Demographics:
    return Demographics(
        patient_id=patient.patient_id or None,
        sex="female" if patient.sex == "F" else "male" if patient.sex == "M" else None,
        birth_date=patient.birth_date.date() if patient.birth_date else None,
        age_years=patient.age,
    )


def _cart_values(record: Any, kind: Format) -> dict[str, float]:
    values = {name: getattr(record.measurements, name) for name in _CART_METRICS}
    if kind is Format.SCP:  # which stores the waves' boundaries instead of intervals
        for name, boundaries in _SCP_INTERVALS.items():
            start, end = (record.annotations.get(f"median_{boundary}_ms") for boundary in boundaries)
            if start and end:
                values[name] = float(end) - float(start)
    stated = {}
    for name, value in values.items():  # carts write 0 or a huge number for "not measured"
        if value is not None and name.endswith("_axis") and abs(value) <= 360:
            stated[name] = float(180 - (180 - value) % 360)
        elif value is not None and not name.endswith("_axis") and 0 < value < 9000:
            stated[name] = float(value)
    return stated
