import textwrap

import pytest

import dbviz


@pytest.fixture
def write(tmp_path):
    def write_text(text, name="catalog.txt"):
        path = tmp_path / name
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write_text


@pytest.fixture
def read(write):
    return lambda text, **options: dbviz.read_catalog(write(text), **options)
