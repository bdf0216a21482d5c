"""The time and memory of this checkout beside those of another, in one run.

    git worktree add ../dbviz-2.0 b01092d
    python -m benchmarks.against_release ../dbviz-2.0 CATALOG

A machine's speed can drift within seconds, so two workers take turns at each chunk of the catalog.
It takes about five minutes, and runs on Linux.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
CASES: dict[str, dict] = {
    "The posterior alone": {"best_fit": False},
    "With a free redshift": {"best_fit": False, "fit_redshift": "always"},
    "The whole default fit": {},
}
# A worker of a catalog run, which fits its next chunk whenever it reads a line. Its first fit is
# timed apart, as it loads or compiles the kernels and builds any tables over redshift.
_WORKER = r"""
import json, re, sys, time
import dbviz
from engine.batch.chunks import chunk_rows, fit_chunk
catalog, settings = dbviz.read_catalog(sys.argv[1]), dbviz.Settings(**json.loads(sys.argv[2]))
chunks = chunk_rows(catalog, settings)
for rows in [chunks[0][:1], *chunks]:
    sys.stdin.readline()
    started_s = time.process_time()
    fit_chunk(catalog.taken(rows), settings)
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1]) / 1024
    print(json.dumps([len(rows), time.process_time() - started_s, peak_mb]), flush=True)
"""


def take_turns(checkouts: list[Path], catalog: Path, settings: dict) -> np.ndarray:
    """Fit a catalog with each checkout, and return [chunk, checkout, galaxies or s or peak MB]."""
    command = [sys.executable, "-c", _WORKER, str(catalog), json.dumps(settings)]
    with ExitStack() as stack:
        workers = []
        for checkout in checkouts:
            paths = {"PYTHONPATH": str(checkout), "DBVIZ_CACHE": str(checkout / "cache")}
            environment = os.environ | paths | {"OPENBLAS_NUM_THREADS": "1"}
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            worker = subprocess.Popen(command, cwd=checkout, env=environment, **pipes)  # type: ignore[call-overload]
            workers.append(stack.enter_context(worker))
        turns = []
        while True:
            for worker in workers:
                try:
                    worker.stdin.write(b"\n")
                    turns.append(json.loads(worker.stdout.readline()))
                except (BrokenPipeError, json.JSONDecodeError):  # it has done every chunk
                    if worker.wait() != 0:
                        sys.exit("A worker failed.")
                    return np.reshape(turns, (-1, len(workers), 3))


def uncompiled_copy(checkout: Path, folder: Path) -> Path:
    """Copy a checkout's program into a folder, without its compiled code."""
    for name in ("assets", "dbviz", "engine"):
        without = shutil.ignore_patterns("__pycache__")
        shutil.copytree(checkout / name, folder / name, ignore=without)
    return folder


def print_row(what: str, theirs: float, ours: float) -> None:
    """Print one row of the table."""
    print(f"| {what} | {theirs:.1f} | {ours:.1f} | {ours / theirs:.2f} |", flush=True)


def main() -> None:
    """Print a table of both checkouts' figures, and of their ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("catalog", type=Path)
    arguments = parser.parse_args()
    catalog = arguments.catalog.resolve()
    with tempfile.TemporaryDirectory() as folder:
        both = [
            uncompiled_copy(checkout, Path(folder, name))
            for name, checkout in (("other", arguments.other), ("this", ROOT))
        ]
        print("| | The other | This | Ratio |\n|---|---|---|---|")
        print_row("First compilation, s", *take_turns(both, catalog, {})[0, :, 1])
        for what, settings in CASES.items():
            take_turns(both, catalog, settings)  # compiles and tabulates all that it needs
            counts, seconds, peaks_mb = take_turns(both, catalog, settings)[1:].T
            print_row(f"{what}, ms a galaxy", *(1e3 * seconds.sum(axis=1) / counts.sum(axis=1)))
            print_row(f"{what}, peak MB", *peaks_mb[:, -1])


if __name__ == "__main__":
    main()
