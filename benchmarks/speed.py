"""Our speed beside that of two plain baselines and of Bagpipes, in one run.

    python -m benchmarks.speed CATALOG [--bagpipes PYTHON] [--only PART,...]

Everything but "two cores" and the dashboard runs on one core. It takes about 25 minutes.
"""

import argparse
import importlib.util
import itertools
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import dbviz
from benchmarks import baselines
from benchmarks.accuracy import infrared, spectra
from benchmarks.dashboard import dashboard_seconds
from engine.batch.chunks import chunk_rows
from engine.best_fit.atlas import AtlasKey, build_atlas
from engine.best_fit.atlas_cache import SHARED_ATLASES, AtlasCache
from engine.best_fit.components import problem_of
from engine.best_fit.surface import surface_of
from engine.catalog.catalog import Catalog, Galaxy
from engine.fit.galaxy import fit_block, fit_galaxy
from engine.least_squares.pairs import best_pair
from engine.least_squares.problem import NnlsProblem
from engine.least_squares.single import scan_singles
from engine.results.table import results_of
from engine.settings.photometry import select_photometry
from engine.settings.settings import Settings

PAPER, DEFAULT = Settings.preset("paper"), Settings()
ONE_COMPONENT = PAPER.replace(max_components=1)
BARE = ONE_COMPONENT.replace(intervals=False)
_FIRST_FITS = """
import time
marks_s = [time.perf_counter()]
import dbviz
catalog = dbviz.read_catalog("demo:cosmos")
for row in range(7):
    marks_s.append(time.perf_counter())
    dbviz.fit(catalog[row])
print([later - earlier for earlier, later in zip(marks_s, marks_s[1:])])
"""


def seconds(work: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    work()
    return time.perf_counter() - started_s


def report(what: str, took_s: float, versus: str = "", other_s: float | None = None) -> None:
    time_taken = f"{took_s:.2f} s" if took_s > 0.5 else f"{took_s * 1e3:.3g} ms"
    ratio = f"{other_s / took_s:,.1f}× {versus}" if other_s else ""
    print(f"{what:<62}{time_taken:>10}  {ratio}", flush=True)


def observed_again(catalog: Catalog, count: int) -> Catalog:
    """A larger catalog of the same galaxies, each copy with noise of its own."""
    copies = catalog.taken(np.arange(count) % len(catalog))
    noise = np.random.default_rng(0).standard_normal(copies.flux_ujy.shape)
    return replace(copies, flux_ujy=copies.flux_ujy + noise * copies.error_ujy)


class Benchmark:
    def __init__(self, path: str, bagpipes_python: str | None) -> None:
        self._path, self._bagpipes_python = path, bagpipes_python
        self._catalog = catalog = dbviz.read_catalog(path)
        self._atlases = AtlasCache(limit_bytes=2**32)
        self._blocks = [catalog.taken(rows) for rows in chunk_rows(catalog, Settings())]
        for settings in (PAPER, DEFAULT):  # loads the compiled code
            surface_of(fit_galaxy(catalog[0], settings.replace(f_threshold=0)))

    @cached_property
    def _problems(self) -> list[NnlsProblem]:
        return [
            problem_of(select_photometry(galaxy, PAPER), self._atlases.atlas_for(galaxy, PAPER))
            for galaxy in self._catalog
        ]

    def _catalog_seconds(self, settings: Settings) -> float:
        """A galaxy, from photometry to its row of the table, with the atlases at hand."""

        def fit_all() -> None:
            for block in self._blocks:
                results_of(
                    block, fit_block(list(block), settings, self._atlases, with_envelope=False)
                )

        return float(np.median([seconds(fit_all) for _ in range(3)])) / len(self._catalog)

    def catalogs(self) -> None:
        plain_s, tuned_s = [], []
        for problem in self._problems[::4]:
            table, ours = baselines.as_table(problem), scan_singles([problem])[0].best.chi2
            assert np.isclose(baselines.numpy_scan(table, problem), ours, rtol=1e-9)
            plain_s.append(seconds(partial(baselines.numpy_scan, table, problem)))
            tuned_s.append(seconds(partial(baselines.tuned_numpy_scan, table, problem)))
        a_s = float(np.median(plain_s))
        report("A: NumPy scan", a_s)
        report("A, tuned", float(np.median(tuned_s)), "A", a_s)
        for what, settings in {
            "one component, no intervals": BARE,
            "the same by dot product": BARE.replace(statistic="dot"),
            "one component, intervals": ONE_COMPONENT,
            "paper": PAPER,
        }.items():
            report(f"Catalog, {what}", self._catalog_seconds(settings), "A", a_s)
        for what, settings, count in (
            ("one component, no intervals", BARE, len(self._catalog)),
            ("one component, no intervals", BARE, 20_000),
            ("paper", PAPER, 2000),
            ("grid", Settings.preset("grid"), 2000),
        ):
            fit_all = partial(
                dbviz.fit_catalog, observed_again(self._catalog, count), settings, jobs=1
            )
            report(f"With atlases, {count:,} rows, {what}", seconds(fit_all) / count, "A", a_s)

    def posterior(self) -> None:
        """With every table and atlas counted, but for those over redshift, which are kept.

        A is timed between the runs, as machines drift.
        """
        tables = [(baselines.as_table(problem), problem) for problem in self._problems[::24]]
        alone = DEFAULT.replace(best_fit=False)
        starlight = alone.replace(dust_emission=False)
        choices = {
            "the posterior alone, starlight": starlight,
            "the same with free redshift": starlight.replace(fit_redshift="always"),
            "the posterior alone": alone,
            "that with free redshift": alone.replace(fit_redshift="always"),
            "the whole fit": DEFAULT,
        }
        took_s = []
        for _ in range(3):
            a_s = np.median([seconds(partial(baselines.numpy_scan, *own)) for own in tables * 3])
            fits = (partial(dbviz.fit_catalog, self._catalog, s, jobs=1) for s in choices.values())
            took_s.append([a_s, *(seconds(fit_all) / len(self._catalog) for fit_all in fits)])
        a_s, *ours_s = np.median(took_s, axis=0)
        report("A, beside the posterior", a_s)
        for what, own_s in zip(choices, ours_s, strict=True):
            report(f"Catalog, default, {what}: {own_s / a_s:.2f} of A", own_s)

    def infrared(self) -> None:
        """In the catalogs beside ours that reach the far infrared."""
        data = Path(self._path).parents[2]
        catalogs = {
            "CANDELS": dbviz.read_catalog(data / infrared.CANDELS_JY, unit="Jy"),
            "DustPedia": infrared.dustpedia(data),
        }
        choices = {"starlight": {"dust_emission": False}, "infrared": {}, "and AGN": {"agn": True}}
        for (name, whole), has_best in itertools.product(catalogs.items(), (True, False)):
            catalog = whole.taken(np.argsort(whole.redshift)[:90])
            name += ", the whole fit" if has_best else ", the posterior alone"
            fits = [
                partial(
                    dbviz.fit_catalog,
                    catalog,
                    Settings(best_fit=has_best).replace(**changes),
                    jobs=1,
                )
                for changes in choices.values()
            ]
            took_s = np.median([list(map(seconds, fits)) for _ in range(3)], axis=0) / len(catalog)
            for what, own_s in zip(choices, took_s, strict=True):
                report(f"{name}, {what}: {own_s / took_s[0]:.2f} of starlight", own_s)

    def spectra(self) -> None:
        """The whole fit, each at a new redshift."""
        data = Path(self._path).parents[2]
        mocks, real = spectra.prism(data)[0], spectra.real_galaxies(data)
        fit_galaxy(mocks[0], DEFAULT)
        for what, settings in (
            ("", DEFAULT),
            (", no redshift", DEFAULT.replace(fit_redshift="always")),
        ):
            took_s = [seconds(partial(fit_galaxy, mocks[row], settings)) for row in range(1, 16)]
            report(f"Prism{what}, median", float(np.median(took_s)))
            report(f"Prism{what}, slowest of 15", max(took_s))
        for name in ("VANDELS 17433", "SDSS", "DESI"):
            report(name, seconds(partial(fit_galaxy, real[name], DEFAULT)))
        print(f"Memory: {psutil.Process().memory_info().rss / 2**20:,.0f} MB")

    def dot_product(self) -> None:
        by_chi2, by_dot = (
            dbviz.fit_catalog(self._catalog, BARE.replace(statistic=name))
            for name in ("chi2", "dot")
        )
        print(f"Dot product: median χ² {np.median(by_dot['chi2']):.1f}", end="")
        print(f", against {np.median(by_chi2['chi2']):.1f}. Its values minus χ²'s, in dex:")
        for name in ("logmass", "sfr100", "t50"):
            ours, theirs = (np.asarray(table[name]) for table in (by_dot, by_chi2))
            ratio = np.log10(np.maximum(ours, 1e-3) / np.maximum(theirs, 1e-3))
            offsets = ours - theirs if name == "logmass" else ratio
            middle = np.median(offsets)
            print(f"  {name}: {middle:+.2f} ± {1.4826 * np.median(np.abs(offsets - middle)):.2f}")

    def pairs(self) -> None:
        singles = [scan_singles([problem])[0].best for problem in self._problems]
        ours_s = [
            seconds(partial(best_pair, *p)) for p in zip(self._problems, singles, strict=True)
        ]
        baselines.pair_scan(self._problems[0]._replace(models=self._problems[0].models[:1]))
        b_s = []
        for row in np.argsort(ours_s)[np.linspace(0, len(ours_s) - 1, 5).astype(int)]:
            started_s = time.perf_counter()
            chi2 = baselines.pair_scan(self._problems[row])
            b_s.append(time.perf_counter() - started_s)
            assert np.isclose(chi2, best_pair(self._problems[row], singles[row]).chi2, rtol=1e-8)
        report("B: compiled scan of all pairs", float(np.median(b_s)))
        report("Exact pair, median", float(np.median(ours_s)), "B", float(np.median(b_s)))
        report("Exact pair, worst galaxy", max(ours_s), "B", b_s[-1])

    def atlas(self) -> None:
        for name, settings in (("paper", PAPER), ("default", DEFAULT)):
            keys = [AtlasKey.of(block[0], settings) for block in self._blocks]
            took_s = np.median([seconds(partial(build_atlas, key)) for key in keys])
            report(f"Atlas at a new redshift, {name}", float(took_s))

    def one_galaxy(self) -> None:
        bagpipes_s = self._bagpipes_seconds()
        for name, settings in (("paper", PAPER), ("default", DEFAULT)):
            took_s = []
            for galaxy in list(self._catalog)[::3]:
                SHARED_ATLASES.clear()
                everything = partial(_everything, galaxy, settings)
                took_s.append([seconds(everything), seconds(everything)])
            for atlas, own_s in zip(("new", "at hand"), np.median(took_s, axis=0), strict=True):
                report(
                    f"One galaxy, everything, {name}, atlas {atlas}", own_s, "Bagpipes", bagpipes_s
                )

    def fresh_process(self) -> None:
        """What a script waits for, before any table is at hand."""
        command = [sys.executable, "-c", _FIRST_FITS]
        runs = [json.loads(subprocess.check_output(command)) for _ in range(3)]
        imports_s, first_s, *next_s = np.median(runs, axis=0)
        report("Fresh process: import dbviz, and read the demo", imports_s)
        report("Its first fit", first_s)
        report("The next five, each at a new redshift", float(np.median(next_s)))

    def _bagpipes_seconds(self) -> float | None:
        if self._bagpipes_python is None:
            print("Bagpipes is not installed.")
            return None
        with tempfile.TemporaryDirectory() as folder:
            task, galaxies = Path(folder) / "task.json", []
            for index, band in enumerate(self._catalog.bands):
                curve = np.column_stack([band.filter.wavelength_aa, band.filter.transmission])
                np.savetxt(Path(folder) / f"{index}.txt", curve)
            for row in np.linspace(0, len(self._catalog) - 1, 3).astype(int).tolist():
                seen = select_photometry(self._catalog[row], PAPER)
                measured = np.column_stack([seen.flux_ujy, seen.error_ujy])[seen.measured_rows]
                curves = [f"{index}.txt" for index in seen.measured_rows]
                redshift = self._catalog[row].redshift
                galaxies.append(
                    {"z": redshift, "photometry_ujy": measured.tolist(), "curves": curves}
                )
            task.write_text(json.dumps(galaxies))
            script = Path(__file__).with_name("bagpipes_fit.py")
            one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
            command = [self._bagpipes_python, str(script), str(task)]
            subprocess.run(command, env=one_core, stdout=subprocess.DEVNULL, check=True)
            cpu_s = json.loads(task.with_suffix(".out").read_text())
        report(
            f"Bagpipes, median of {', '.join(f'{s:.0f}' for s in cpu_s)} CPU s", np.median(cpu_s)
        )
        return float(np.median(cpu_s))

    def two_cores(self) -> None:
        for count in (len(self._catalog), 5000):
            fit_all = partial(dbviz.fit_catalog, observed_again(self._catalog, count), PAPER)
            one_s, two_s = (seconds(partial(fit_all, jobs=jobs)) for jobs in (1, 2))
            report(f"Two cores, {count:,} rows, paper, with start-up", two_s, "one core", one_s)

    def dashboard(self) -> None:
        took_s = dashboard_seconds(self._path)
        report("Click to all four views repainted, default, median", took_s["click"])
        report("The same, 90th percentile", took_s["slow click"])
        report("Launch to the first galaxy, painted", took_s["launch"])
        took_s = dashboard_seconds(self._path, "--fit-redshift", "always", launches=1)
        report("Click with free redshift, median", took_s["click"])
        report("The same, 90th percentile", took_s["slow click"])


def _everything(galaxy: Galaxy, settings: Settings) -> None:
    """Pairs, the F-test, intervals, the envelope of the history, episodes and the χ² surface."""
    fit = fit_galaxy(galaxy, settings)
    fit.as_row()
    surface_of(fit)


def main() -> None:
    parts = (
        "spectra,posterior,infrared,catalogs,dot_product,pairs,atlas,one_galaxy,fresh_process,"
        "two_cores,dashboard"
    )
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalog", help="the CANDELS sample, for the figures in the docs")
    parser.add_argument("--bagpipes", metavar="PYTHON", help="of an environment that has it")
    parser.add_argument("--only", default=parts, help=f"some of {parts}")
    arguments = parser.parse_args()
    own = sys.executable if importlib.util.find_spec("bagpipes") else None
    print(platform.platform(), f"Python {platform.python_version()}", f"{os.cpu_count()} cores")
    with threadpool_limits(1):
        benchmark = Benchmark(arguments.catalog, arguments.bagpipes or own)
        for part in arguments.only.split(","):
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
