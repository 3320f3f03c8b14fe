"""Array steps that the stages share. They run along the last axis, and are cheap on small arrays.

The filters hold the ends of a row level. A step that SciPy or NumPy also has is written out here only where that saves
a twentieth of an analysis, which `python -m benchmarks.speed twins` measures. Nothing imports `scipy.signal`, which
takes as long to load as a hundred ECGs to measure.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ecg_metrics.recording import FloatArray

IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]

_BLOCK = 32  # samples


def mean(values: FloatArray) -> FloatArray:
    """As `np.mean`, whose overhead exceeds the work at these sizes."""
    means: FloatArray = np.add.reduce(values, axis=-1) / values.shape[-1]
    return means


def median(values: FloatArray) -> FloatArray:
    """As `np.median`, whose overhead is ten times the work at these sizes."""
    ordered = np.sort(values)
    count = ordered.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def length(vectors: FloatArray) -> FloatArray:
    """The length of each column."""
    lengths: FloatArray = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
    return lengths


def filter_matrix(weights: FloatArray) -> FloatArray:
    """Builds the matrix for `apply_filter` from an odd number of weights.

    Each column holds the weights one row lower than the last.
    """
    matrix = np.zeros((len(weights) + _BLOCK - 1, _BLOCK))
    for column in range(_BLOCK):
        matrix[column : column + len(weights), column] = weights
    return matrix


def apply_filter(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    """The weighted sum around each sample, as `scipy.ndimage.correlate1d`, by one matrix product for each block."""
    count, reach = rows.shape[-1], (len(matrix) - _BLOCK) // 2
    blocks = rows.take(_block_samples(-(-count // _BLOCK), reach), axis=-1, mode="clip")
    return (blocks @ matrix).reshape(*rows.shape[:-1], -1)[..., :count]


@lru_cache(maxsize=256)
def _block_samples(blocks: int, reach: int) -> IntArray:
    return _BLOCK * np.arange(blocks)[:, None] + np.arange(-reach, _BLOCK + reach)


@lru_cache(maxsize=64)
def _gaussian(sigma: float, twiced: bool) -> FloatArray:
    reach = int(3 * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    weights /= weights.sum()
    return filter_matrix(2 * np.pad(weights, reach) - np.convolve(weights, weights) if twiced else weights)


def smooth(rows: FloatArray, sigma: float) -> FloatArray:
    """A Gaussian filter of `sigma` samples, which neither shifts nor rings."""
    return apply_filter(rows, _gaussian(sigma, twiced=False))


def low_pass(rows: FloatArray, sigma: float) -> FloatArray:
    """`smooth`, plus the smoothed remainder (Tukey's twicing), so that a peak keeps its height."""
    return apply_filter(rows, _gaussian(sigma, twiced=True))


def moving_mean(rows: FloatArray, size: int) -> FloatArray:
    """Returns the mean of the `size` samples around each one."""
    return uniform_filter1d(rows, size, mode="nearest")


def slope(rows: FloatArray) -> FloatArray:
    """Change per sample, by central differences."""
    change = np.zeros(rows.shape)
    change[..., 1:-1] = (rows[..., 2:] - rows[..., :-2]) / 2
    return change


def local_maxima(values: FloatArray) -> IntArray:
    inner = values[1:-1]
    return ((inner > values[:-2]) & (inner >= values[2:])).nonzero()[0] + 1


def windows(rows: FloatArray, centres: IntArray, before: int, after: int) -> FloatArray:
    """The stretch around each centre, shaped (row, centre, sample). The ends of the rows are held level."""
    return rows.take(centres[:, None] + np.arange(-before, after), axis=-1, mode="clip")


def runs(mask: BoolArray) -> tuple[IntArray, IntArray]:
    """Where each run of True starts, and where it has stopped."""
    framed = np.zeros(len(mask) + 2, dtype=bool)
    framed[1:-1] = mask
    edges = (framed[1:] != framed[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def knee(values: FloatArray) -> int:
    """Where a rising curve stands farthest above its chord, which is where it levels off; 0 if it never does."""
    steps = max(len(values) - 1, 1)  # without the last value, which ties with the first but for rounding
    return int((values[:steps] - np.arange(steps) * ((values[-1] - values[0]) / steps)).argmax())


def detrend(rows: FloatArray) -> FloatArray:
    """Each row less its least-squares line, as `scipy.signal.detrend`."""
    lines = _level_and_ramp(rows.shape[-1])
    return rows - rows @ lines.T @ lines


@lru_cache(maxsize=256)
def _level_and_ramp(count: int) -> FloatArray:
    """Two rows of length 1, at right angles."""
    lines = np.array([np.ones(count), np.arange(count) - (count - 1) / 2])
    return lines / length(lines.T)[:, None]


def off_chord(rows: FloatArray) -> FloatArray:
    """Each row less the line that joins its ends."""
    ramp = np.arange(rows.shape[-1]) / max(rows.shape[-1] - 1, 1)
    return rows - rows[..., :1] - (rows[..., -1:] - rows[..., :1]) * ramp
