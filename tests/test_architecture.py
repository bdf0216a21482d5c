import subprocess
import sys

import pytest

from tests.helpers import ROOT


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
