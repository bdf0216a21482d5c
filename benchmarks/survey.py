"""Time, memory and storage of `dbviz fit` on a small and on a large catalog.

python -m benchmarks.survey [ROWS ...]
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.read_catalog import write_catalogs

# The fastest settings, so that a million rows take minutes. Others only add a larger atlas.
_FAST = ["--preset", "paper", "--max-components", "1", "--no-intervals"]
_RUNS = [("fastest", "fits", "fits", _FAST)]
_SMALL_RUNS = [
    ("fastest", "csv", "parquet", _FAST),
    ("default", "fits", "csv", []),
    ("free redshift", "fits", "fits", ["--fit-redshift", "always", "--no-best-fit"]),
]


def peaks_mb(command: list[str]) -> list[float]:
    """The peak resident memory of the command, and then of each process that it starts."""
    peaks: dict[int, float] = {}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                for process in [psutil.Process(run.pid), *psutil.Process(run.pid).children()]:
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peaks[process.pid] = int(status.split("VmHWM:")[1].split()[0]) / 1024
            time.sleep(0.2)
    if run.returncode:
        sys.exit(f"This failed: {' '.join(command)}")
    return list(peaks.values())


def main() -> None:
    for row_count in map(int, sys.argv[1:] or ["5000", "1000000"]):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_catalogs(folder, row_count)
            runs = _RUNS + _SMALL_RUNS * (row_count <= 10_000)
            for kind, source, target, flags in runs:
                output, started_s = folder / f"out.{target}", time.perf_counter()
                command = [sys.executable, "-m", "dbviz", "fit", str(folder / f"catalog.{source}")]
                main_mb, *others_mb = peaks_mb(
                    [*command, "--unit", "uJy", "-o", str(output), *flags]
                )
                print(
                    f"{row_count:>9,} rows, {kind}, {source} to {target}: "
                    f"{time.perf_counter() - started_s:.0f} s; main process {main_mb:.0f} MB, "
                    f"largest worker {max(others_mb, default=0):.0f} MB; "
                    f"{output.stat().st_size / row_count:.0f} bytes a row",
                    flush=True,
                )


if __name__ == "__main__":
    main()
