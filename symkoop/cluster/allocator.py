"""Lets a Dask worker reuse the memory of one tile for the next."""

import ctypes
import os
import platform
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@cache
def reuse_freed_memory() -> None:
    """Raise glibc's thresholds to the most that it would choose for itself.

    Dask's nanny sets this variable, which makes glibc fetch every array over 128 KiB afresh from
    the kernel. The page faults then take nearly as long as the assembly.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        library.mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)
