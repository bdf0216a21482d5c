"""How long a visitor waits: from launch to the first galaxy, and from a click to the next."""

import time
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from tests.browser.chromium import launch
from tests.serving import dbviz_server

# Settles one frame after the figures have painted new data, and the F-test is that galaxy's.
_REPAINTED = """(isClick) => new Promise((resolve) => {
    const started = performance.now()
    const spectrum = () => window.Bokeh?.documents[0]?.get_model_by_name("best_spectrum")?.data.y
    const before = isClick ? spectrum() : null
    const isPainted = (name) => {
        const view = Bokeh.index.query_one((view) => view.model.name === name)
        return view?.has_finished() && !view._needs_paint && view._invalidated_painters.size === 0
    }
    const check = () => spectrum()?.length && spectrum() !== before
        && document.querySelector(".ftest-chi2") && !document.querySelector(".busy")
        && ["sed", "residuals", "history", "surface"].every(isPainted)
        ? requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - started)))
        : requestAnimationFrame(check)
    if (isClick) document.querySelector("[data-act=next]").click()
    check()
})"""


def _new_page(browser: Any) -> Any:
    return browser.new_page(viewport={"width": 1440, "height": 900})


def dashboard_seconds(
    catalog: str, *flags: str, launches: int = 5, clicks: int = 40
) -> dict[str, float]:
    """Medians. The browser is open already, with an empty cache. The first launch is left out."""
    launch_s, click_s = [], []
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for count in range(launches + 1):
            page, started_s = _new_page(browser), time.perf_counter()
            with dbviz_server(catalog, *flags) as url:
                page.goto(url, wait_until="domcontentloaded")
                page.evaluate(_REPAINTED, False)
                launch_s.append(time.perf_counter() - started_s)
                for _ in range(clicks if count == launches else 0):
                    page.wait_for_timeout(1000)
                    click_s.append(page.evaluate(_REPAINTED, True) / 1000)
                page.close()
        browser.close()
    return {
        "launch": float(np.median(launch_s[1:])),
        "click": float(np.median(click_s)),
        "slow click": float(np.percentile(click_s, 90)),
    }
