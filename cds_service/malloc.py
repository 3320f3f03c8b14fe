"""Keeps a worker's resident memory close to what it uses. Only glibc has these controls, and needs them."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def tune_malloc() -> None:
    """Keeps the blocks of a usual call for the next, and returns larger ones to the system at once.

    Left alone, glibc raises its limits after a large block, and then keeps up to 64 MB that is free for each thread.
    """
    if _GLIBC:
        for parameter, value in ((_M_TRIM_THRESHOLD, 16 * 2**20), (_M_MMAP_THRESHOLD, 2 * 2**20), (_M_ARENA_MAX, 1)):
            _GLIBC.mallopt(parameter, value)


def return_free_pages() -> None:
    """Gives back what many small blocks have left free inside the heap, where no large block would use it again."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
