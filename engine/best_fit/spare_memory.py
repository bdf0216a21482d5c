"""The memory of an atlas that has gone, for the next.

A virtual machine may take freed memory back, and touching it anew was seen to cost 1 s an atlas.
"""

import weakref
from collections import deque
from contextlib import suppress

import numpy as np

from engine.arrays import Floats

_MAX_SPARE_BYTES = 2**28
_spare: deque[Floats] = deque(maxlen=2)  # two threads may be building


def reused_empty(count: int) -> Floats:
    """Return an uninitialised array, whose memory is reused once it and its views are gone."""
    memory = np.empty(0)
    with suppress(IndexError):
        memory = _spare.pop()
    if not count <= len(memory) <= 1.5 * count:
        memory = np.empty(count)
    # Through a memoryview, or NumPy would tie views to `memory` and let this array go before them.
    lent = np.frombuffer(memory.data, count=count)
    if memory.nbytes <= _MAX_SPARE_BYTES:
        weakref.finalize(lent, _spare.append, memory)
    return lent
