"""Time and memory of a full fit, galaxy by galaxy, on one core.

    python benchmarks/one_galaxy.py [CATALOG]

Galaxies go in the catalog's order, as a visitor might click them, so many need a new atlas.
"""

import argparse
import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import dbviz


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalog", nargs="?", default="demo:mock")
    parser.add_argument("--preset", default="paper")
    arguments = parser.parse_args()
    catalog, settings = (
        dbviz.read_catalog(arguments.catalog),
        dbviz.Settings.preset(arguments.preset),
    )
    with threadpool_limits(1):
        dbviz.fit(catalog[0], settings.replace(f_threshold=0))  # loads the compiled code
        seconds = []
        for galaxy in catalog:
            for _ in range(2):
                start = time.perf_counter()
                dbviz.fit(galaxy, settings)
                seconds.append(time.perf_counter() - start)
    for label, times in (("with any new atlas", seconds[::2]), ("atlas at hand", seconds[1::2])):
        median, ninetieth, worst = np.percentile(times, [50, 90, 100])
        print(f"{label}: median {median:.3f} s, 90% {ninetieth:.3f} s, worst {worst:.3f} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"peak memory: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB")


if __name__ == "__main__":
    main()
