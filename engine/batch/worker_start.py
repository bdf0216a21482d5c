"""What a worker process does first, before it spends seconds on imports."""

import os
import signal
import threading
import time
from contextlib import suppress

import psutil

# Each library of matrix products reads its own, as it loads. VECLIB is Apple's Accelerate.
ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
        *("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    ),
    "1",
)
# loky restarts a worker that has grown by 300 MB, and our bounded caches can hold more than that.
WORKER_ENVIRONMENT = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1.5e9"}
# A click gets three quarters of a core from it. Any lower, and it starves on a busy machine.
_BACKGROUND_NICENESS = 5


def serve_only(parent: int, is_background: bool) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it had no chance to say so."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if is_background and hasattr(os, "nice"):
        os.nice(_BACKGROUND_NICENESS)
    elif is_background:
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)

    def watch() -> None:
        # Not by `os.getppid`, which on Windows stays the same once the parent has gone.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
