"""Control, for a moment, the global state on which libraries' results depend.

DEAP's operators draw from the global random generators, and LAPACK uses a global thread pool.
"""

import contextlib
import functools
import random
import sys
import threading
from collections.abc import Iterator

import numpy as np
import threadpoolctl

# All threads share that state, so only one at a time may set it.
_GLOBAL_STATE_LOCK = threading.RLock()


@contextlib.contextmanager
def restored_globals() -> Iterator[None]:
    """Undo whatever a block draws from `random` and `numpy.random`."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed `random` and `numpy.random` within a block, and restore their states afterwards."""
    with _GLOBAL_STATE_LOCK, restored_globals():
        random.seed(seed)

        # NumPy's global generator takes its seed in words of 32 bits.
        low_word = seed & 0xFFFFFFFF
        high_word = seed >> 32
        np.random.seed([low_word, high_word])
        yield


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS and LAPACK to one thread, because their last bits depend on the number."""
    with _GLOBAL_STATE_LOCK:
        pools = _thread_pools(len(sys.modules))

        # OpenBLAS would ignore us while a limit that the user set in another thread holds.
        for pool in pools.lib_controllers:
            if hasattr(pool, "clear_controlling_thread"):
                pool.clear_controlling_thread(force=True)

        with pools.limit(limits=1):
            yield


@functools.lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> threadpoolctl.ThreadpoolController:
    """Find the loaded libraries that have thread pools.

    That takes milliseconds. `module_count` is only the cache's key: it makes us look again after
    an import, which may have loaded another library.
    """
    return threadpoolctl.ThreadpoolController()
