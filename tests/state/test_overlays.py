"""What is drawn over the Population tab's scatter plot."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from astropy.table import Table

import dbviz
from dbviz.export.scatter import write_population_figure
from dbviz.resources.entries import demo_entries, entry_of
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile
from tests.state.conftest import QUICK


@pytest.mark.slow
def test_a_column_stands_in_for_y(arrive, tmp_path):
    guest = arrive("catalog=demo:mock&x=z&y=logmass&overlay=catalog:true_logmass")
    guest.fit_all()
    plot_data, selection = guest.sample.plot_data, guest.sample.selection
    truth = guest.state.entry.catalog.column("true_logmass")
    np.testing.assert_array_equal(
        [plot_data.overlay.x, plot_data.overlay.y], [plot_data.x.values, truth]
    )
    count, median, _ = plot_data.overlay.offsets(plot_data.y.values, selection.chosen)
    assert (count, median) == (100, np.median(plot_data.y.values - truth))
    write_population_figure(selection, plot_data, tmp_path / "p.svg")
    assert "true_logmass" in (tmp_path / "p.svg").read_text()
    guest.catalogs.choose("demo:cosmos")
    assert guest.state.view.overlay == ""


def test_a_file_of_results_is_matched_by_id(arrive, tmp_path):
    demo, rows = demo_entries()[0], np.array([7, 3, 50])
    dbviz.fit_catalog(demo.catalog.taken(rows), QUICK.replace(av=0)).write(tmp_path / "r.fits")
    other = entry_of(CatalogFile.open(tmp_path / "r.fits"), Mapping(), "r.fits")
    guest = arrive("overlay=file:r.fits", [demo, other])
    guest.fit_all()
    x = guest.sample.plot_data.overlay.x
    assert (x[rows].tolist(), np.isnan(x).sum()) == (
        list(Table.read(tmp_path / "r.fits")["logmass"]),
        97,
    )


def test_a_stored_run_is_offered_beside_another(join, loop):
    guest = join("user-a")
    guest.fit_all()
    before = guest.sample.plot_data.x.values
    guest.state.form.change(av=(0, 0, 0.1))
    guest.fit_all()
    loop.run_until(lambda: len(guest.results.stored) == 2)
    [name] = (name for name in guest.sample.overlays.options() if name.startswith("run:"))
    guest.state.look("overlay", name)
    guest.settle()
    np.testing.assert_array_equal(guest.sample.plot_data.overlay.x, before)


def test_the_main_sequence_is_that_of_the_selections_redshift(guest):
    guest.state.look("z_min", "1")
    guest.fit_all()
    z, guide = guest.state.entry.catalog.redshift, guest.sample.plot_data.guide
    age_gyr = FlatLambdaCDM(70, 0.3).age(np.median(z[z >= 1])).value
    assert np.interp(10, guide.x, guide.y) == pytest.approx(1.89 - 0.15 * age_gyr, abs=0.01)
    guest.state.view = replace(guest.state.view, y="av")
    guest.settle()
    assert guest.sample.plot_data.guide is None
