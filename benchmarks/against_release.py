"""The time and memory of this checkout beside those of another, in one run.

    git worktree add ../dbviz-2.0 b01092d
    python -m benchmarks.against_release ../dbviz-2.0 CATALOG

The two take turns on one core, since machines drift. It takes about ten minutes.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
CASES = {
    "The posterior alone": {"best_fit": False},
    "With a free redshift": {"best_fit": False, "fit_redshift": "always"},
    "The whole default fit": {},
}
# It uses only the public interface, which every release has. Tables over redshift are built by the
# first fit, as they are kept on disk. All other tables and atlases are timed.
_PROGRAM = """
import json, resource, sys, time
import dbviz
catalog, settings = dbviz.read_catalog(sys.argv[1]), dbviz.Settings(**json.loads(sys.argv[2]))
started_s = time.process_time()
dbviz.fit(catalog[0], settings).as_row()
first_s = time.process_time()
dbviz.fit_catalog(catalog, settings, jobs=1)
each_ms = (time.process_time() - first_s) / len(catalog) * 1e3
peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([first_s - started_s, each_ms, peak_mb]))
"""


def measure(checkout: Path, catalog: Path, settings: dict) -> list[float]:
    """Return the seconds of a first fit, the milliseconds of each later one, and the peak MB."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    environment["DBVIZ_CACHE"] = str(checkout / "cache")
    command = [sys.executable, "-c", _PROGRAM, str(catalog), json.dumps(settings)]
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def uncompiled_copy(checkout: Path, folder: Path) -> Path:
    """Copy a checkout's program into a folder, without its compiled code."""
    for name in ("assets", "dbviz", "engine"):
        without = shutil.ignore_patterns("__pycache__")
        shutil.copytree(checkout / name, folder / name, ignore=without)
    return folder


def main() -> None:
    """Print a table of both checkouts' figures, and of their ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("catalog", type=Path)
    parser.add_argument("--rounds", type=int, default=3, help="of which the median is taken")
    arguments = parser.parse_args()
    catalog = arguments.catalog.resolve()

    def print_row(what: str, theirs: float, ours: float) -> None:
        print(f"| {what} | {theirs:.1f} | {ours:.1f} | {ours / theirs:.2f} |", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        both = [
            uncompiled_copy(checkout, Path(folder, name))
            for name, checkout in (("other", arguments.other), ("this", ROOT))
        ]
        print("| | The other | This | Ratio |\n|---|---|---|---|")
        print_row("First compilation, s", *(measure(copy, catalog, {})[0] for copy in both))
        for what, settings in CASES.items():
            rounds = [
                [measure(copy, catalog, settings) for copy in both] for _ in range(arguments.rounds)
            ]
            _, each_ms, peak_mb = np.median(rounds, axis=0).T
            print_row(f"{what}, ms a galaxy", *each_ms)
            print_row(f"{what}, peak MB", *peak_mb)


if __name__ == "__main__":
    main()
