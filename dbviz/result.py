"""What `dbviz.fit` returns."""

from functools import cached_property
from typing import TYPE_CHECKING

from astropy.table import Table

from dbviz.result_table import result_html
from dbviz.state.shown import Shown, fitted_for_show, shown_of
from dbviz.state.view import VIEW_FIELDS, View
from engine.catalog.catalog import Galaxy
from engine.errors import InputError
from engine.fit.columns import Row
from engine.fit.result import Fit
from engine.results.one_galaxy import galaxy_table

if TYPE_CHECKING:
    from dbviz.figures.plot import Plot


class Result:
    """One galaxy's fit. Its tables raise `InputError` unless `status` is "ok"."""

    def __init__(self, galaxy: Galaxy, fit: Fit) -> None:
        self._galaxy, self._fit = galaxy, fit

    @property
    def status(self) -> str:
        return str(self._fit.status)

    @property
    def flags(self) -> tuple[str, ...]:
        return self._fit.flags

    def as_row(self) -> Row:
        """This galaxy's row of the results table, as a dictionary."""
        return self._fit.as_row()

    def history(self) -> Table:
        """The rate in bins of lookback time: the best fit's, and the median with its 68% band."""
        return galaxy_table("history", self._fit)

    def spectrum(self) -> Table:
        """The observed spectrum of the best fit, and the posterior's with its 68% envelope."""
        return galaxy_table("spectrum", self._fit)

    def photometry(self) -> Table:
        """The data, the best fit and the posterior's percentiles in each band."""
        return galaxy_table("photometry", self._fit)

    def samples(self) -> Table:
        """The posterior's samples, one to a row, all of equal weight.

        The column `sfr` holds each sample's history, in the bins of `history()`. Only the weighted
        estimator has samples.
        """
        return galaxy_table("samples", self._fit)

    def parts(self) -> Table:
        """The posterior's median spectrum of the stars, gas, dust and AGN apart, in µJy."""
        return galaxy_table("parts", self._fit)

    def pixels(self) -> Table:
        """The observed spectrum as it was fitted, with the model and the calibration curve."""
        return galaxy_table("pixels", self._fit)

    def lines(self) -> Table:
        """The fluxes of the emission lines in the observed spectrum."""
        return galaxy_table("lines", self._fit)

    def redshifts(self) -> Table:
        """p(z): the probability `p` per unit redshift at each `z`, if the redshift was fitted."""
        return galaxy_table("redshifts", self._fit)

    def plot(
        self,
        kind: str = "fit",
        *,
        flux: str = "fnu",
        frame: str = "observed",
        time: str = "linear",
        parts: bool | None = None,
        prior: bool = False,
    ) -> "Plot":
        """One of the dashboard's figures, to show in a notebook or to save.

        Parameters
        ----------
        kind
            `"fit"` is the `"photometry"` beside the `"history"`. The others are `"surface"`,
            `"corner"`, `"spectrum"` and `"redshift"`.
        flux
            `"fnu"`, `"nufnu"` or `"ab"`.
        frame
            Of wavelengths: `"observed"` or `"rest"`.
        time
            The history's axis: `"linear"` or `"log"`.
        parts
            Whether to draw the stars, gas, dust and AGN apart. Without it, they are drawn if the
            infrared was fitted.
        prior
            Whether to draw the prior's histories.

        Returns
        -------
        Plot
            It has `save(path)`, `to_matplotlib()` and `to_bokeh()`.
        """
        from dbviz.figures.plot import plot_of  # HoloViews and Matplotlib are slow to load

        words = {None: "auto", True: "shown", False: "hidden"}
        choices = {
            "flux": flux,
            "frame": frame,
            "time": time,
            "parts": words[parts],
            "prior": words[bool(prior)],
        }
        for name, choice in choices.items():
            if choice not in (allowed := VIEW_FIELDS[name].metadata["choices"]):
                raise InputError(f"{name} is one of {', '.join(allowed)}, not {choice!r}.")
        return plot_of(kind, self._shown, View(**choices))

    @cached_property
    def _shown(self) -> Shown:
        if self._fit.settings.best_fit:
            return shown_of(self._galaxy, self._fit)
        return fitted_for_show(self._galaxy, self._fit.settings)

    def _repr_html_(self) -> str:
        return result_html(self._fit)

    def __repr__(self) -> str:
        row = self.as_row()
        numbers = f"logmass {row['logmass']:.2f}, sfr100 {row['sfr100']:.3g}, t50 {row['t50']:.2g}"
        return f"<fit of {row['id']!r}: {numbers if self.status == 'ok' else self.status}>"
