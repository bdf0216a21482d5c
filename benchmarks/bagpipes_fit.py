"""Time Bagpipes on the galaxies in a file that speed.py wrote. It imports nothing of ours.

The model is a delayed exponential with free age, τ, mass, metallicity and Calzetti dust, with
nebular emission, sampled by nautilus with Bagpipes's own defaults.
"""

import contextlib
import json
import os
import signal
import sys
import time
from pathlib import Path

import bagpipes
import numpy as np

_MAX_CPU_S = 130  # a fit is cut off here, which can only flatter Bagpipes
_MODEL = {
    "delayed": {
        "age": (0.02, 15.0),
        "tau": (0.014, 10.0),
        "massformed": (6.0, 13.0),
        "metallicity": (0.2, 2.5),
    },
    "dust": {"type": "Calzetti", "Av": (0.0, 2.5)},
    "nebular": {"logU": -2.5},
}


def _give_up(*_: object) -> None:
    raise KeyboardInterrupt  # which no library catches


def main() -> None:
    task = Path(sys.argv[1])
    os.chdir(task.parent)
    signal.signal(signal.SIGPROF, _give_up)
    cpu_s = []
    for index, given in enumerate(json.loads(task.read_text())):
        photometry = np.array(given["photometry_ujy"])
        galaxy = bagpipes.galaxy(
            str(index),
            lambda _, own=photometry: own,
            spectrum_exists=False,
            filt_list=given["curves"],
        )
        started_s = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, _MAX_CPU_S, 1)
        with contextlib.suppress(KeyboardInterrupt):
            bagpipes.fit(galaxy, _MODEL | {"redshift": given["z"]}).fit(sampler="nautilus")
        signal.setitimer(signal.ITIMER_PROF, 0)
        cpu_s.append(time.process_time() - started_s)
    task.with_suffix(".out").write_text(json.dumps(cpu_s))


if __name__ == "__main__":
    main()
