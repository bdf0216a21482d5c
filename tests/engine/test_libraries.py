"""Libraries on files of our own making, and the disk cache."""

import gzip

import numpy as np
import pytest

import dbviz
from engine.settings.libraries import library_of
from engine.settings.settings import Settings
from engine.storage import disk_cache
from tests.helpers import ROOT, dbviz_command

AGE_YR = np.array([0, 1e6, 1e8, 2e10])
WAVELENGTH_AA = np.geomspace(50, 1e6, 400)


def ised_bytes(lnu=1e20, order="<", marker="i4", metallicity=0.004):
    """Flat in Lν at every age."""

    def counted(values):
        return (
            np.array([len(values)], f"{order}i4").tobytes()
            + np.array(values, f"{order}f4").tobytes()
        )

    solar_per_aa = lnu * 2.99792458e18 / WAVELENGTH_AA**2 / 3.826e33
    records = [counted(AGE_YR) + f"X=0.7, Z={metallicity}  ".encode(), counted(WAVELENGTH_AA)]
    records += [counted(solar_per_aa) + counted([0.0] * 52)] * 4
    records += [counted([9, 9, 9, 9]), counted([1, 1, 0.7, 0.5])] + [counted([0] * 4)] * 10
    lengths = [np.array([len(record)], order + marker).tobytes() for record in records]
    return b"".join(
        length + record + length for length, record in zip(lengths, records, strict=True)
    )


def library_in(folder, **settings):
    return library_of(Settings(library=folder, **{"metallicity": 0.004} | settings))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("marker", ["i4", "i8"])
def test_every_kind_of_fortran_record(tmp_path, order, marker):
    (tmp_path / "bc_lr_m42_salp_ssp.ised.gz").write_bytes(
        gzip.compress(ised_bytes(1e20, order, marker))
    )
    library = library_in(tmp_path)
    np.testing.assert_allclose(library.lnu_erg_s_hz, 1e20, rtol=1e-5)
    np.testing.assert_allclose(library.surviving_fraction, [[1, 1, 0.7, 0.5]], rtol=1e-6)
    assert library.description == "BC03 (bc_lr), Salpeter IMF; surviving mass with remnants"


def test_a_changed_file_is_never_served_from_a_cache(tmp_path):
    path, galaxy = tmp_path / "bc_m42_chab_ssp.ised", dbviz.read_catalog("demo:mock")[0]
    settings, masses = (
        Settings.preset("paper", library=tmp_path, families="constant", nebular=False),
        [],
    )
    for lnu in (1e20, 1e19):
        path.write_bytes(ised_bytes(lnu))
        masses.append(dbviz.fit(galaxy, settings).as_row()["logmass_formed"])
    assert masses[1] - masses[0] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        (ised_bytes()[:-100], {}, "cut short"),
        (b"221 0.0 1.25e5", {}, "no binary .ised"),
        (b"", {}, "cut short"),
        (ised_bytes(metallicity=0.02), {}, "holds Z = 0.02"),
        (ised_bytes(), {"imf": "salpeter"}, "Use chabrier"),
        (ised_bytes(), {"metallicity": 0.02}, "Set the metallicity to 0.004"),
    ],
    ids=range(6),
)
def test_a_bad_folder_names_its_fault(tmp_path, content, settings, words):
    (tmp_path / "bc_m42_chab_ssp.ised").write_bytes(content)
    with pytest.raises(dbviz.InputError, match=words):
        library_in(tmp_path, **settings)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--library", "nowhere"], "no folder"),
        (["--library", ROOT / "docs"], "bin_ised"),
        (["--imf", "salpeter"], "only a Kroupa IMF"),
        (["--library", "fsps"], "SPS_HOME is not set"),
        (["--dust-law", "smc", "--dust-bump", "1"], "for Calzetti"),
    ],
)
def test_the_command_says_how_to_mend_a_library(tmp_path, flags, words):
    run = dbviz_command("fit", "demo:mock", "-o", tmp_path / "o.csv", *flags)
    assert run.status == 2
    assert words in run.err


def test_doctor():
    healthy = dbviz_command("doctor")
    assert healthy.status == 0
    assert "ok       Bundled library" in healthy.out
    assert "optional FSPS" in healthy.out
    wanting = dbviz_command("doctor", "--library", "fsps")
    assert wanting.status == 2
    assert "git clone" in wanting.out


def test_the_disk_cache_mends_itself_and_keeps_within_its_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("DBVIZ_CACHE", str(tmp_path))
    builds = []

    def entry(key):
        return disk_cache.cached(key, lambda: builds.append(key) or {"x": np.arange(1000.0)})["x"]

    entry("a")
    entry("a")
    [path] = tmp_path.iterdir()
    whole = path.read_bytes()
    for damaged in (whole[:500], b"", whole[:4000] + b"\xff" + whole[4001:]):
        path.write_bytes(damaged)
        assert entry("a").tolist() == list(range(1000))
    assert builds == ["a"] * 4
    monkeypatch.setattr(disk_cache, "LIMIT_BYTES", 2.5 * len(whole))
    for key in "bcd":
        entry(key)
    assert len(list(tmp_path.iterdir())) == 2
