"""DEAP's operators draw from the global generators. Lend them seeded ones for a moment."""

import contextlib
import random
import threading
from collections.abc import Iterator

import numpy as np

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
