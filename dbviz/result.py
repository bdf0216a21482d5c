"""What `dbviz.fit` returns."""

from astropy.table import Table

from engine.fit.columns import Row
from engine.fit.result import Fit
from engine.results.one_galaxy import galaxy_table


class Result:
    """One galaxy's fit. Its tables raise `InputError` unless `status` is "ok"."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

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

    def __repr__(self) -> str:
        row = self.as_row()
        numbers = f"logmass {row['logmass']:.2f}, sfr100 {row['sfr100']:.3g}, t50 {row['t50']:.2g}"
        return f"<fit of {row['id']!r}: {numbers if self.status == 'ok' else self.status}>"
