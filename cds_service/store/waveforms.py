"""Packs a recording small and fast enough for the hook's clock.

A lead from a converter is whole steps from an offset. It is kept as differences in steps, and comes back to within a
picovolt. Any other lead is kept bit for bit. Either way the bytes are grouped by significance before zlib, which then
needs no search for repeats.

The format: a line of JSON that describes the leads, then one zlib stream of their samples.
"""

import json
import zlib

import numpy as np
from numpy.typing import NDArray

from ecg_metrics.recording import FloatArray, Recording

TOLERANCE_MV = 1e-9
_MAX_STEPS = 2**31 - 1


def pack(recording: Recording) -> bytes:
    leads = []
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    parts = []
    for name, samples_mv in recording.leads_mv.items():
        values, grid = _in_steps(np.asarray(samples_mv, dtype="<f8"))
        leads.append({"name": name, "length": len(values), "type": values.dtype.str, "grid": grid})
        planes = np.ascontiguousarray(values).view(np.uint8).reshape(len(values), values.itemsize).T
        parts.append(planes.tobytes())
    rate_hz = float(recording.sampling_rate_hz)
    header = json.dumps({"sampling_rate_hz": rate_hz, "calibrated": bool(recording.calibrated), "leads": leads})
    return header.encode() + b"\n" + compressor.compress(b"".join(parts)) + compressor.flush()


def unpack(body: bytes) -> Recording:
    line, _, packed = body.partition(b"\n")
    header = json.loads(line)
    data = np.frombuffer(zlib.decompress(packed), np.uint8)
    leads_mv = {}
    for lead in header["leads"]:
        kind = np.dtype(lead["type"])
        planes, data = np.split(data, [lead["length"] * kind.itemsize])
        values = planes.reshape(kind.itemsize, lead["length"]).T.copy().view(kind).ravel()
        if lead["grid"]:
            offset_mv, step_mv = lead["grid"]
            folded = values.astype(np.int64)
            values = offset_mv + step_mv * np.cumsum((folded >> 1) ^ -(folded & 1))
        leads_mv[lead["name"]] = values
    return Recording(leads_mv, header["sampling_rate_hz"], header["calibrated"])


def _in_steps(samples_mv: FloatArray) -> tuple[NDArray[np.generic], tuple[float, float] | None]:
    """Differences in steps, with the sign folded into the lowest bit, and their (offset, step); else the samples."""
    if len(samples_mv) < 2:
        return samples_mv, None
    offset_mv = float(samples_mv.min())
    span_mv = float(samples_mv.max()) - offset_mv
    if not np.isfinite(span_mv):
        return samples_mv, None
    changes_mv = np.abs(np.diff(samples_mv))
    smallest_mv = float(changes_mv.min(where=changes_mv > TOLERANCE_MV, initial=np.inf))
    if not 1 <= span_mv / smallest_mv < _MAX_STEPS:
        return samples_mv, None
    step_mv = span_mv / round(span_mv / smallest_mv)
    steps = np.rint((samples_mv - offset_mv) / step_mv)
    if np.abs(offset_mv + step_mv * steps - samples_mv).max() > TOLERANCE_MV:
        return samples_mv, None
    differences = steps.astype(np.int64)
    differences[1:] -= differences[:-1].copy()
    folded = (differences << 1) ^ (differences >> 63)
    return folded.astype("<u2" if folded.max() < 2**16 else "<u4"), (offset_mv, step_mv)
