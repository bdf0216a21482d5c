"""A team's server under load, on loopback: python -m benchmarks.load [CATALOG]

Visitors speak the page's protocol with no browser, since 30 browsers would take the cores from the
server. Each answer is checked against a fit made beforehand. It stops by itself.
"""

import json
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

import dbviz
from engine.bundled import ASSETS
from engine.validation.mock_catalog import mock_table, write_mock_table
from tests.client import Client, logged_in
from tests.serving import serving, team_config

VISITORS, EVERY_S, PICKS_EACH = 30, 15.0, 12
VISITS, VISITS_A_ROUND = 300, 50
Answers = list[tuple[str, str]]


def memory_gb(server: psutil.Process) -> float:
    """With its worker processes."""
    total = 0
    for process in (server, *server.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 2**30


@contextmanager
def watching(server: psutil.Process) -> Iterator[list[float]]:
    samples_gb: list[float] = []
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            samples_gb.append(memory_gb(server))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield samples_gb
    finally:
        done.set()


def answered_s(client: Client, row: int, answers: Answers) -> float:
    started_s, (name, mass) = time.perf_counter(), answers[row]
    client.send("list-pick", row)
    client.until(lambda: client.stat("id") == name)
    if client.stat("logmass") != mass:
        raise AssertionError(f"Galaxy {name} came with {client.stat('logmass')}, not {mass}.")
    return time.perf_counter() - started_s


def hold(url: str, answers: Answers, seed: int, has_a_run: bool) -> list[float]:
    """Each visitor's clicks are 15 s apart, and start at a random moment."""
    clients = [Client(url, logged_in(url, f"user-{n}")) for n in range(VISITORS)]
    for client in clients:
        client.send("painted", None)  # which starts the count of episodes
    if has_a_run:
        clients[0].send("catalog-select", "large")
        clients[0].send("tab", "population")
        clients[0].send("fit-all")
    start_s = time.monotonic()

    def work(number: int) -> list[float]:
        random, client = np.random.default_rng([seed, number]), clients[number]
        phase_s, waits_s = random.uniform(0, EVERY_S), []
        with closing(client):
            for pick, row in enumerate(random.permutation(range(1, len(answers)))[:PICKS_EACH]):
                client.idle(start_s + phase_s + pick * EVERY_S - time.monotonic())
                if not (has_a_run and number == 0):
                    waits_s.append(answered_s(client, int(row), answers))
            if has_a_run and number == 0:
                print(f"  The run at the end: {client.text('status')}")
        return waits_s

    with ThreadPoolExecutor(VISITORS) as pool:
        return [wait_s for own in pool.map(work, range(VISITORS)) for wait_s in own]


def come_and_go(url: str, server: psutil.Process, answers: Answers) -> None:
    browser, random = logged_in(url, "user-0"), np.random.default_rng(2)
    for count in range(1, VISITS + 1):
        with closing(Client(url, browser)) as client:
            answered_s(client, int(random.integers(1, len(answers))), answers)
        if count % VISITS_A_ROUND == 0:
            time.sleep(8)
            size_mb = server.memory_info().rss / 2**20
            print(f"After {count} visits the server has {size_mb:,.0f} MB.", flush=True)


def main() -> None:
    path = Path(sys.argv[1]).resolve() if sys.argv[1:] else ASSETS / "demo/cosmos2020.fits"
    table = dbviz.fit_catalog(dbviz.read_catalog(path))
    answers = [(str(row["id"]), f"{row['logmass']:.2f}") for row in table]
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder) / "large.fits"
        write_mock_table(mock_table(10_000, np.random.default_rng(0), (1.0, 1.0)), large)
        catalogs = "".join(
            f'[[catalogs]]\nname = "{name}"\npath = {json.dumps(str(own))}\n'
            for name, own in (("sample", path), ("large", large))
        )
        config = team_config(Path(folder), [f"user-{n}" for n in range(VISITORS)], catalogs)
        with serving("--config", config, "--port", 0) as started:
            server = psutil.Process(started.process.pid)
            for seed, words in enumerate(("Clicks alone", "With one person's catalog run")):
                with watching(server) as samples_gb:
                    waits_s = hold(started.url, answers, seed, has_a_run=bool(seed))
                median, slow, worst = np.percentile(waits_s, [50, 95, 100])
                print(
                    f"{words}: {len(waits_s)} right answers; median {median:.2f} s, 95% {slow:.2f} "
                    f"s, worst {worst:.2f} s; at most {max(samples_gb):.2f} GB.",
                    flush=True,
                )
            come_and_go(started.url, server, answers)
            lines = started.log.read_text().splitlines()
            faults = [line for line in lines if " ERROR " in line or " WARNING " in line]
            print(f"{len(faults)} errors or warnings in the log.", *faults[:10], sep="\n")


if __name__ == "__main__":
    main()
