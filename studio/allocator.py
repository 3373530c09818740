"""Has glibc keep freed memory for reuse.

By default it maps each large array afresh and unmaps it when freed. Every decoded picture and Hessian then faults its
pages in again, and every unmapping interrupts the other threads.
"""

import ctypes
import os
from contextlib import suppress

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -2, -3, -8
"""By their numbers in malloc.h."""
_MEGABYTE = 2**20
_SETTINGS = {_TRIM_THRESHOLD: 256 * _MEGABYTE, _TOP_PAD: 16 * _MEGABYTE, _MMAP_THRESHOLD: 32 * _MEGABYTE, _ARENA_MAX: 1}


def reuse_freed_memory() -> None:
    """For the whole process, so only our own entry points call it. Other C libraries are left as they are."""
    with suppress(AttributeError, ValueError, OSError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            for setting, value in _SETTINGS.items():
                ctypes.CDLL(None).mallopt(setting, value)
