"""Packs a recording bit for bit, small and fast enough for the hook's clock.

A lead from a converter takes few distinct values. It is kept as those levels in rising order, and each sample's rank
among them. Both change little from one to the next, so only the differences are kept, with their bytes grouped by
significance. zlib then needs no search for repeats.

The format: a line of JSON that describes the leads, then one zlib stream with each lead's levels and ranks.
"""

import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_metrics.recording import Recording

_Integers = NDArray[np.int64]
_LEVEL_BYTES = 8


def pack(recording: Recording) -> bytes:
    leads, parts = [], []
    for name, samples_mv in recording.leads_mv.items():
        bits = np.asarray(samples_mv, dtype=np.float64).view(np.int64)
        levels, ranks = np.unique(_ordered(bits), return_inverse=True)
        leads.append({"name": name, "levels": len(levels), "samples": len(ranks)})
        parts += [_encode(levels, _LEVEL_BYTES), _encode(ranks.astype(np.int64), _rank_bytes(len(levels)))]
    rate_hz = float(recording.sampling_rate_hz)
    header = json.dumps({"sampling_rate_hz": rate_hz, "calibrated": bool(recording.calibrated), "leads": leads})
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return header.encode() + b"\n" + compressor.compress(b"".join(parts)) + compressor.flush()


def unpack(body: bytes) -> Recording:
    line, _, packed = body.partition(b"\n")
    header = json.loads(line)
    rest: NDArray[Any] = np.frombuffer(zlib.decompress(packed), np.uint8)
    leads_mv = {}
    for lead in header["leads"]:
        width = _rank_bytes(lead["levels"])
        levels, ranks, rest = np.split(rest, np.cumsum([lead["levels"] * _LEVEL_BYTES, lead["samples"] * width]))
        leads_mv[lead["name"]] = _ordered(_decode(levels, _LEVEL_BYTES))[_decode(ranks, width)].view(np.float64)
    return Recording(leads_mv, header["sampling_rate_hz"], header["calibrated"])


def _ordered(bits: _Integers) -> _Integers:
    """Turns the bits of floats into integers that sort as the floats do, and back."""
    return bits ^ ((bits >> 63) & np.iinfo(np.int64).max)


def _rank_bytes(levels: int) -> int:
    return 2 if levels <= 2**15 else 4


def _encode(values: _Integers, width: int) -> bytes:
    """Differences, with the sign folded into the lowest bit. An overflow wraps, and wraps back in decoding."""
    differences = values.copy()
    differences[1:] -= values[:-1]
    folded = ((differences << 1) ^ (differences >> 63)).astype(f"<u{width}")
    return folded.view(np.uint8).reshape(-1, width).T.tobytes()


def _decode(planes: NDArray[np.uint8], width: int) -> _Integers:
    folded = planes.reshape(width, -1).T.copy().view(f"<u{width}").ravel().astype(np.uint64)
    return np.cumsum((folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64))
