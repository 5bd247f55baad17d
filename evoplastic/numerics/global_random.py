"""Libraries depend on global state: random generators and thread pools. Fix it for a moment."""

import contextlib
import functools
import random
import sys
import threading
from collections.abc import Iterator

import numpy as np
import threadpoolctl

_IN_USE = threading.RLock()


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed `random` and `numpy.random` for one thread at a time, then give their states back."""
    with _IN_USE:
        python_state, numpy_state = random.getstate(), np.random.get_state()
        random.seed(seed)
        np.random.seed([seed & 0xFFFFFFFF, seed >> 32])
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS and LAPACK to one thread, because their last bits depend on the number."""
    with _IN_USE:
        pools = _thread_pools(len(sys.modules))
        # OpenBLAS would ignore us while a limit that the user set in another thread holds.
        for pool in pools.lib_controllers:
            if hasattr(pool, "clear_controlling_thread"):
                pool.clear_controlling_thread(force=True)
        with pools.limit(limits=1):
            yield


@functools.lru_cache(1)
def _thread_pools(modules: int) -> threadpoolctl.ThreadpoolController:
    """Looking for the libraries takes milliseconds, so do it only after an import."""
    return threadpoolctl.ThreadpoolController()
