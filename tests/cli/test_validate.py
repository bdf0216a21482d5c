import csv

import numpy as np
import pytest

from engine.validation.histories import stochastic
from engine.validation.study import set_up_for
from engine.validation.trials import run_trials
from tests.helpers import PAPER, dbviz_command

pytestmark = pytest.mark.slow

SIZE = 12


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    flags = ("--size", SIZE, "--seed", 1, "--histories", "stochastic", "--jobs", 1)
    assert dbviz_command("validate", "-o", folder, *flags).status == 0
    return folder


def rows(report, name):
    with (report / f"{name}.csv").open(encoding="utf-8") as stream:
        return {next(iter(row.values())): row for row in csv.DictReader(stream)}


def test_every_experiment_has_a_table_and_a_figure(report):
    page = (report / "README.md").read_text(encoding="utf-8")
    tables = list(report.glob("*.csv"))
    assert len(tables) == 13
    for table in tables:
        assert table.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert f"({table.stem}.png)" in page


def test_a_small_run_bears_out_the_papers_main_claims(report):
    r2 = {model: float(row["All"]) for model, row in rows(report, "training-r2").items()}
    assert r2["Full basis"] > r2["Linexp"] > max(r2["Exponential"], r2["Constant"])
    bias = rows(report, "bias")
    assert float(bias["Exponential"]["t10"]) < float(bias["Full basis"]["t10"]) < 10
    assert abs(float(bias["Full basis"]["M★"])) < 10
    assert abs(float(rows(report, "recovery")["All"]["M★ bias"])) < 0.15
    # Fitting k numbers to 11 bands lets through about √(k/11) of the noise.
    assert (2 / 11) ** 0.5 < float(rows(report, "noise")["All bands"]["Mean"]) < (6 / 11) ** 0.5


def test_the_tables_are_those_of_the_seeded_galaxies(report):
    trials = run_trials(set_up_for(PAPER, 1), "stochastic", stochastic, range(SIZE))
    errors = [t.noisy.found["logmass"] - t.noisy.truth["logmass"] for t in trials]
    bias = float(rows(report, "recovery")["stochastic"]["M★ bias"])
    assert bias == pytest.approx(np.median(errors), abs=1e-5)


def test_another_readme_is_never_overwritten(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert dbviz_command("validate", "-o", tmp_path).status == 2
    assert (tmp_path / "README.md").read_text() == "mine"
