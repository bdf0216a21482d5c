import ast
import subprocess
import sys

import pytest

from tests.helpers import ROOT

UI_PACKAGES = {"panel", "bokeh", "holoviews", "param", "tornado", "click", "dbviz"}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.split(".")[0]


def test_the_engine_imports_no_user_interface():
    imports = {path: set(imported_packages(path)) for path in (ROOT / "engine").rglob("*.py")}
    assert len(imports) > 30
    assert {
        path: names & UI_PACKAGES for path, names in imports.items() if names & UI_PACKAGES
    } == {}


def test_the_solver_knows_no_astronomy():
    for path in (ROOT / "engine/least_squares").glob("*.py"):
        modules = {
            node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("engine")
        }
        allowed = ("engine.least_squares", "engine.arrays", "engine.jit.compiled")
        assert all(name.startswith(allowed) for name in modules), path


@pytest.mark.slow
def test_the_python_interface_loads_no_dashboard():
    program = (
        "import sys, dbviz; dbviz.read_catalog('demo:mock'); dbviz.fit; "
        "print({'panel', 'bokeh'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_the_assets_are_small_and_each_is_credited():
    files = [path for path in (ROOT / "assets").rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) <= 15e6
    credits = (ROOT / "assets/README.md").read_text(encoding="utf-8")
    data = [path for path in files if path.parent.name in ("spectra", "filters", "demo", "priors")]
    assert data
    assert [path.name for path in data if path.name not in credits] == []
