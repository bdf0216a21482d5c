import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.bundled import ASSETS
from engine.catalog.spectra.errors import MAX_PIXELS, SpectrumError
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.read import is_spectrum, read_spectrum
from tests.spectroscopy import files

TOLD = SpectrumOptions(resolution="500", flux_unit="uJy")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "spectrum"


def assert_is_valid(spectrum):
    wavelength_aa, (lower_aa, upper_aa) = spectrum.wavelength_aa, spectrum.edges_aa
    assert (np.diff(wavelength_aa) > 0).all()
    assert ((lower_aa < wavelength_aa) & (wavelength_aa < upper_aa)).all()
    assert np.isfinite([lower_aa, upper_aa, spectrum.resolving_power]).all()
    assert (spectrum.resolving_power > 0).all()
    assert spectrum.is_good.any()
    assert np.isfinite(spectrum.flux_ujy[spectrum.is_good]).all()
    assert (spectrum.error_ujy[spectrum.is_good] > 0).all()


@pytest.mark.parametrize("write", files.WRITERS)
def test_each_format_is_known_by_its_content_even_if_packed(path, write):
    packed = path.with_name("catalog.csv")
    packed.write_bytes(gzip.compress(write(path).read_bytes()))
    assert is_spectrum(path)
    assert is_spectrum(packed)
    assert_is_valid(read_spectrum(path))
    assert read_spectrum(packed).digest == read_spectrum(path).digest


def test_the_arrays_are_read_only_and_the_digest_follows_them(path):
    spectrum = read_spectrum(files.dja(path))
    with pytest.raises(ValueError, match="read-only"):
        spectrum.flux_ujy[0] = 0
    assert read_spectrum(path, SpectrumOptions("1.3*prism")).digest != spectrum.digest


def test_no_bundled_file_is_a_spectrum():
    paths = [*ASSETS.glob("demo/*"), *ASSETS.glob("filters/*")]
    assert paths
    assert list(filter(is_spectrum, paths)) == []


def test_the_limit_on_pixels_is_exact(path):
    columns = np.stack([6000 + 0.01 * np.arange(MAX_PIXELS + 1), *np.ones((2, MAX_PIXELS + 1))])
    spectrum = read_spectrum(files.text(path, "wave flux err", columns[:, 1:]), TOLD)
    assert len(spectrum.flux_ujy) == MAX_PIXELS
    with path.open("a") as stream:
        stream.write("8000 1 1\n")
    with pytest.raises(SpectrumError, match="more than 100,000 pixels"):
        read_spectrum(path, TOLD)


def test_too_many_lines_are_refused_before_they_are_understood(path):
    path.write_text("not numbers\n" * 3 * MAX_PIXELS)
    with pytest.raises(SpectrumError, match="more than 100,000 pixels"):
        read_spectrum(path)


@pytest.mark.parametrize("shape", [(MAX_PIXELS + 1,), (1, MAX_PIXELS + 1)])
def test_too_many_pixels_are_refused_by_the_header(path, shape, monkeypatch):
    files.write(path, files.table(**dict.fromkeys(["wave", "flux", "err"], np.ones(shape))))
    monkeypatch.delattr("engine.catalog.spectra.formats.fits_file.Extension.cells")
    with pytest.raises(SpectrumError, match="more than 100,000 pixels"):
        read_spectrum(path)


def test_a_decompression_bomb_is_refused(path, monkeypatch):
    monkeypatch.setattr("engine.catalog.spectra.read._MAX_BYTES", 2**20)
    path.write_bytes(gzip.compress(bytes(2**23)))
    with pytest.raises(SpectrumError, match="unpacks to more than 1 MB"):
        read_spectrum(path)
    assert not is_spectrum(path)


@pytest.mark.parametrize("write", [files.x1d, files.sdss, files.desi, files.eso])
def test_fits_cut_short_is_refused(path, write):
    content = write(path).read_bytes()
    for length in range(10, len(content), 2880 * (1 + len(content) // 50_000)):
        path.write_bytes(content[:length])
        with pytest.raises(SpectrumError, match="cut short"):
            read_spectrum(path)


def test_what_is_no_file_of_data_is_refused(path):
    with pytest.raises(SpectrumError, match="not there"):
        read_spectrum(path)
    with pytest.raises(SpectrumError, match="a folder"):
        read_spectrum(path.parent)
    for content, message in [(b"", "empty"), (b"\x89PNG\0\1", "not a spectrum")]:
        path.write_bytes(content)
        with pytest.raises(SpectrumError, match=message):
            read_spectrum(path)
        assert not is_spectrum(path)


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    path = tmp_path_factory.mktemp("damaged") / "spectrum"
    contents = [write(path).read_bytes() for write in files.WRITERS]
    return path, [*contents, gzip.compress(contents[0], mtime=0)]


@settings(max_examples=150)
@given(st.data())
def test_damaged_bytes_give_a_refusal_or_a_valid_spectrum(whole_files, data):
    path, contents = whole_files
    content = bytearray(contents[data.draw(st.integers(0, len(contents) - 1))])
    # Most of a FITS file is padding.
    places = np.flatnonzero(~np.isin(content, list(b" \0"))).tolist()
    for _ in range(data.draw(st.integers(1, 4))):
        place = places[data.draw(st.integers(0, len(places) - 1))]
        content[place] = data.draw(st.sampled_from(b"-09e. \n") | st.integers(0, 255))
    path.write_bytes(content[: data.draw(st.none() | st.integers(0, len(content)))])
    assert is_spectrum(path) in (True, False)
    try:
        spectrum = read_spectrum(path)
    except SpectrumError as error:
        message = str(error)
    else:
        assert_is_valid(spectrum)
        return
    assert "spectrum" in message  # the name of the file
