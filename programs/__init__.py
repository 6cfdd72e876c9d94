"""One short main per program."""

import contextlib
import ctypes
import os

# Programs run their own threads, so BLAS gets none. It reads these when NumPy loads, which is after this.
os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"))

# glibc hands large freed arrays back to the system, and the next gather pays a page fault for every 4 kB of them.
with contextlib.suppress(AttributeError, OSError, TypeError):
    for _option, _bytes in ((-3, 2**25), (-1, 2**28), (-2, 2**24)):  # mmap threshold, trim threshold, top pad
        ctypes.CDLL(None).mallopt(_option, _bytes)

from demultiple.runtime import startup  # This loads NumPy.

startup.shorten()
