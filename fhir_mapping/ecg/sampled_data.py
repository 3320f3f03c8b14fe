"""The text of `SampledData.data` and `offsets` as numbers, in linear time and memory."""

import re
from collections.abc import Iterator

import numpy as np

from ecg_metrics.recording import FloatArray
from fhir_mapping.errors import WaveformError

_SLICE_CHARACTERS = 1 << 17
_WHITE_SPACE = bytes.maketrans(b"\t\n\r\v\f", b"     ")
_SPACE = re.compile(r"\s")
_LARGEST = 1e15


def parse_samples(data: object, element: str, limit: int) -> FloatArray:
    """Space-separated decimals, with NaN for `E` (error), -inf for `L` and +inf for `U` (beyond detection).

    Raises:
        WaveformError: There is anything else in the text, nothing at all, or more than `limit` values.
    """
    if not isinstance(data, str):
        raise WaveformError(f"{element} is not a string of space-separated numbers.", element=element)
    arrays: list[FloatArray] = []
    count = 0
    for piece in _slices(data):
        values = _parse(piece)
        if values is None:
            raise WaveformError(
                f"Value {count + _first_bad_value(piece)} of {element} is not a number, E, L or U. "
                "Values are decimals with a point, separated by spaces.",
                element=element,
            )
        count += len(values)
        if count > limit:
            raise too_many_samples(element)
        arrays.append(values)
    if not count:
        raise WaveformError(f"{element} holds no samples.", element=element)
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def too_many_samples(element: str | None = None) -> WaveformError:
    return WaveformError(
        "The ECG has more samples than `ecg.max_samples` allows. Send a shorter recording.", element=element
    )


def _slices(data: str) -> Iterator[bytes]:
    """numpy's parser takes some thirty bytes a value, so it gets the text a slice at a time, with plain spaces."""
    start = 0
    while start < len(data):
        space = _SPACE.search(data, start + _SLICE_CHARACTERS)
        end = space.start() if space else len(data)
        text = data[start:end] if data.isascii() else " ".join(data[start:end].split())
        if piece := text.encode("ascii", errors="replace").translate(_WHITE_SPACE).strip():
            yield piece
        start = end


def _parse(piece: bytes) -> FloatArray | None:
    beyond_integers = piece.translate(None, b"0123456789- ")
    if not beyond_integers:
        try:
            return _load(piece, np.int32).astype(np.float64)
        except ValueError:
            pass  # malformed, or too large for this faster path
    if beyond_integers.translate(None, b".+eELU"):
        return None
    if beyond_integers.translate(None, b".+e"):
        piece = (b" " + piece).replace(b" E", b" nan").replace(b" L", b" -inf").replace(b" U", b" inf")
    try:
        values = _load(piece, np.float64)
    except ValueError:
        return None
    out_of_range = beyond_integers.count(b"L") + beyond_integers.count(b"U")
    return values if np.count_nonzero(np.abs(values) > _LARGEST) == out_of_range else None


def _load(piece: bytes, dtype: type[np.int32 | np.float64]) -> FloatArray:
    return np.loadtxt([piece.decode()], dtype=dtype, comments=None, ndmin=1)


def _first_bad_value(piece: bytes) -> int:
    """Counted from 1, by bisection, so that the one parser stays the only judge."""
    tokens = piece.split()
    low, high = 0, len(tokens)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _parse(b" ".join(tokens[low:middle])) is None else (middle, high)
    return low + 1
