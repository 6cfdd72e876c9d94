"""One short main per program."""

import os

# Programs run their own threads, so BLAS gets none. It reads these when NumPy loads, which is after this.
os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"))
