"""How long the Population tab takes to answer with a million rows.

python -m benchmarks.population [ROWS [SCREENSHOT.png]]

The results are those of the COSMOS demo, repeated with some scatter.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
from playwright.sync_api import expect, sync_playwright

import dbviz
from engine.batch.run import fit_catalog
from engine.results.provenance import catalog_provenance
from engine.results.write import Results, write_results
from tests.browser.chromium import launch
from tests.browser.driver import Visitor
from tests.serving import serving


def write_repeated(path: Path, row_count: int) -> None:
    catalog, settings = dbviz.read_catalog("demo:cosmos"), dbviz.Settings(noise_trials=1)
    random = np.random.default_rng(0)
    table = fit_catalog(catalog, settings).take(np.arange(row_count) % len(catalog))
    changes = {
        "id": np.arange(row_count).astype(str),
        "logmass": table["logmass"].to_numpy() + random.normal(0, 0.2, row_count),
        "sfr100": table["sfr100"].to_numpy() * random.lognormal(0, 0.4, row_count),
    }
    for name, values in changes.items():
        table = table.set_column(table.column_names.index(name), name, pa.array(values))
    provenance = catalog_provenance(catalog, settings)
    write_results(Results(catalog.bands, provenance, lambda: [table]), path)


def main() -> None:
    row_count = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_repeated(path := Path(folder) / "results.parquet", row_count)
        since_s = time.perf_counter()

        def lap(what: str) -> None:
            nonlocal since_s
            print(f"{what}: {time.perf_counter() - since_s:.1f} s", flush=True)
            since_s = time.perf_counter()

        with serving(path, "--no-browser", "--port", 0) as server:
            visitor = Visitor(launch(playwright), server.url + "?tab=population")
            page = visitor.page
            visitor.wait_for(lambda: visitor.data("population_picture", "dw"))
            lap("Launch to the plots")
            visitor.drag("scatter", [(9.2, -0.4), (11.2, -0.2), (11.0, 1.9), (9.0, 1.2)])
            lap("Drawing a lasso")
            expect(page.locator(".selected-count")).to_be_visible()
            lap("From the lasso to all plots and the table")
            with visitor.changing(("population_picture", "dw")):
                page.locator(".axis-x select").select_option("t50")
            lap("Another axis")
            with visitor.changing(("best_spectrum", "y")):
                visitor.click("›")
            lap("The next galaxy")
            print(f"Server: {psutil.Process(server.process.pid).memory_info().rss / 2**30:.1f} GB")
            if sys.argv[2:]:
                page.screenshot(path=sys.argv[2])


if __name__ == "__main__":
    main()
