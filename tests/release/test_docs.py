"""The manual's examples are run, and its links are followed."""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import tomllib

import click
import numpy as np
import pytest
from astropy.table import Table

from dbviz.cli import cli
from dbviz.resources.limits import PUBLIC, TEAM, Limits
from dbviz.server.config import Config
from engine.validation.mock_catalog import mock_table
from scripts.write_priors import page_text
from tests.helpers import ROOT, dbviz_command

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md")), ROOT / "assets/README.md"]
OF_VERSION_1 = ROOT / "tests/release/version_1_examples.md"
# These start a server, or need a cluster, a library or data from outside. Other tests do those.
ONLY_PARSED = re.compile(r"--(scheduler|library|speedymc)|^dbviz($| (?!fit|mock|inspect|user))")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def commands(page):
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            words = shlex.split(line.replace("python3 scripts/start.py", "dbviz"), comments=True)
            if words[:1] == ["dbviz"]:
                yield words


def parse(words):
    """Raises for a flag that is not there, or that lacks its value."""
    command, rest = cli, words[1:]
    if not rest or rest[0] not in cli.list_commands(None):
        rest = ["serve", *rest]
    while isinstance(command, click.Group):
        command, rest = command.get_command(click.Context(command), rest[0]), rest[1:]
    command.make_context(words[0], rest)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder with the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    for name in ("galaxies.fits", "survey.fits"):
        mock_table(2, np.random.default_rng(0)).write(name)
    monkeypatch.setattr(click, "prompt", lambda *_, **__: "a long enough password")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in (*PAGES, OF_VERSION_1) if any(commands(p))], ids=lambda p: p.name
)
def test_commands(page, folder):
    for words in commands(page):
        parse(words)
        if not ONLY_PARSED.search(" ".join(words)):
            run = dbviz_command(*words[1:])
            assert run.status == 0, (words, run.err)


def test_commands_in_tables():
    lines = re.findall(r"\| `(dbviz [^`]*)` \|", "".join(map(text_of, PAGES)))
    assert len(lines) > 10
    for line in lines:
        parse(shlex.split(line))


@pytest.mark.slow
@pytest.mark.parametrize("page", [ROOT / "docs/python.md", OF_VERSION_1], ids=lambda p: p.name)
def test_python(page, folder):
    program = "\n".join(blocks(page, "python"))
    subprocess.run([sys.executable, "-c", program], check=True)
    assert len(Table.read("results.fits")) == 100


def test_configurations(folder):
    whole, oauth = blocks("docs/deployment.md", "toml")
    dbviz_command("user", "add", "somebody", "--users", "users.json")
    (folder / "secret.txt").write_text("secret")
    for text in (whole, whole.replace('[login]\nusers = "users.json"', oauth)):
        (folder / "team.toml").write_text(text)
        config = Config.read(folder / "team.toml")
        assert (config.address.prefix, config.resources(TEAM).entries[0].key) == (
            "/dbviz",
            "Deep field",
        )
    assert config.accounts.credential_of("somebody@example.org")


def test_the_table_of_limits():
    rows = re.findall(
        r"\| `(\w+)` \| ([\d,]+) \| ([\d,]+) \| ([\d,]+) \|", text_of("docs/deployment.md")
    )
    assert len(rows) > 5
    for name, *numbers in rows:
        assert numbers == [f"{getattr(own, name):,}" for own in (Limits(), TEAM, PUBLIC)]


@pytest.mark.slow
def test_extending(folder):
    for name in ("engine", "dbviz", "assets"):
        shutil.copytree(ROOT / name, folder / name)
    page = text_of("CONTRIBUTING.md")
    for path, code in re.findall(r"Add to `(\S+)`.*?```python\n(.*?)```", page, re.DOTALL):
        (folder / path).write_text(f"{text_of(path)}\n\n{code}", encoding="utf-8")
    (folder / "check.py").write_text(EXTENDED)
    subprocess.run([sys.executable, "check.py"], check=True)


EXTENDED = """
import numpy as np
import dbviz
from astropy.table import Table
from dbviz.plots.colours import OF_FAMILY
from engine.sfh.basis import build_basis

table = Table.read("galaxies.fits")
bands = [name for name in table.colnames if table[name].unit == "uJy"]
ours = Table({"z": table["redshift"], "OURSURVEY_TILE": [1, 1]})
for name in bands:
    ours[name.replace("HAWKI_KS", "K")] = np.array(table[name]) * 1000
ours.write("ours.csv")
galaxy = dbviz.read_catalog("ours.csv")[0]
np.testing.assert_allclose(galaxy.flux_ujy[0], table["CTIO_U"][0])

row = dbviz.fit(galaxy, dbviz.Settings(families="powerdecay", dust_law="power")).as_row()
assert row["family_1"] == "powerdecay" and abs(row["logmass"] - table["true_logmass"][0]) < 0.5
assert len(set(OF_FAMILY.values())) == len(OF_FAMILY) == 9

# The mass since the start is x²/(1 + x)², up to a factor.
basis = build_basis(("powerdecay",), 5.75)
start, tau = basis.parameters.time_gyr[:, None], basis.parameters.tau[:, None]
x = np.maximum(start - basis.edges_gyr, 0) / tau
exact = -np.diff((x / (1 + x)) ** 2)
np.testing.assert_allclose(basis.mass_fraction, exact / exact.sum(1, keepdims=True), atol=1e-4)
"""


@pytest.mark.slow
def test_adding_a_parameter(folder):
    for name in ("engine", "dbviz", "assets"):
        shutil.copytree(ROOT / name, folder / name)
    step = r"in `(\S+)`, put this (before|after) the line `(.*?)`:\s*```\w+\n(.*?) *```"
    steps = re.findall(step, text_of("CONTRIBUTING.md"), re.DOTALL)
    assert len(steps) == 2
    for path, side, anchor, code in steps:
        lines = text_of(path).splitlines(keepends=True)
        [place] = [n for n, line in enumerate(lines) if line.strip() == anchor]
        added = textwrap.indent(textwrap.dedent(code), lines[place].partition(anchor)[0])
        lines.insert(place + (side == "after"), added)
        (folder / path).write_text("".join(lines), encoding="utf-8")
    (folder / "check.py").write_text(WITH_A_PARAMETER)
    old_results = ROOT / "tests/release/v2/results.fits"
    subprocess.run([sys.executable, "check.py", old_results], check=True)


WITH_A_PARAMETER = """
import json
import sys
from pathlib import Path
import numpy as np
import dbviz
from engine.catalog.parse import parse_table
from engine.results.read import stored_results

# Behind 10 mag of dust, only the holes can let the blue light of these galaxies out.
catalog, settings = dbviz.read_catalog("demo:mock"), dbviz.Settings(best_fit=False, av=10)
results = dbviz.fit_catalog(catalog.taken(np.arange(2)), settings, jobs=1)
assert 0 < results["clear_fraction_lo"][0] < results["clear_fraction_hi"][0] < 0.5
assert results["chi2_model"][0] < 40
assert json.loads(results.meta["PRIORS"])["clear_fraction"] == "uniform from 0 to 0.5"

result = dbviz.fit(catalog[0], settings)
assert "no diffuse dust" in result.samples()["clear_fraction"].description
spectrum, bands = result.spectrum(), result.photometry()
shown = np.interp(bands["wavelength"], spectrum["wavelength"], spectrum["flux_median"])
assert np.median(np.abs(shown / bands["model_median"] - 1)) < 0.1

older = stored_results(parse_table(Path(sys.argv[1]))).table
assert np.isnan(older["clear_fraction"].to_numpy()).all()
"""


def test_the_table_of_priors_is_that_of_the_declarations():
    assert text_of("docs/priors.md") == page_text(), "Run scripts/write_priors.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_citation_has_the_version():
    version = tomllib.loads(text_of("pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in text_of("CITATION.cff")
