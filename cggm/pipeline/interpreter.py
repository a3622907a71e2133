"""Setting up the process of a job, which is ours alone."""

import gc
import os

_OBJECTS_PER_COLLECTION = 200_000
_THREAD_LIMITS = "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"


def prepare_process() -> None:
    """Call this before the numerical packages are imported."""
    # A job's memory is in arrays, so looking for cycles among the libraries' objects is wasted.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # Jobs share their work out themselves. With BLAS's threads, sums would depend on the cores.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
