"""Set a galaxy's photometry and its spectrum together before the sampler."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.catalog.catalog import Galaxy
from engine.jit.simd import WIDTH, aligned, aligned_zeros
from engine.observed_spectra.prepared import PreparedSpectrum
from engine.posterior.fluxes import NEGLIGIBLE
from engine.posterior.pixel_light import PixelLight, pixel_light
from engine.posterior.problem import Problem, start_from
from engine.posterior.spectrum_likelihood import SpectrumModel, SpectrumTable, move, score_all
from engine.posterior.tables import TYPICAL_ERG_S_HZ, Tables
from engine.settings.photometry import Photometry
from engine.settings.settings import Settings
from engine.smc.sampler import Effort
from engine.smc.smc_peaks import sample_peaks

SPECTRUM_EFFORT = Effort(chain_blocks=16, kept=4, moves=30, final_moves=60)
_START_BLOCKS = 1024
_WIDEST = 1e3  # in σ: as good as free
_SHIFT_SCATTER, _WIDTH_SCATTER = 0.1, 0.1  # of a line's centre and σ, over its σ


def line_freedom(spectrum: PreparedSpectrum, settings: Settings) -> Floats:
    """[pixel, way]: how far real lines may stray from the model's, as 1σ over the pixels' errors.

    Each line may be stronger or weaker, and slightly shifted or wider.
    """
    found, pixels = spectrum.kinematics, spectrum.pixels
    weights = spectrum.is_used / spectrum.error_ujy
    profiles = found.blur.profiles(found.lines, pixels)
    shapes, amplitudes = profiles * weights[:, None], found.line_amplitudes
    scatters = np.array([line.scatter for line in found.lines])
    is_free = np.isinf(scatters) | (settings.emission_lines != "model") | (not settings.nebular)
    free = _WIDEST / np.maximum(np.linalg.norm(shapes, axis=0), 1e-30)
    strengths = np.where(is_free, free, np.where(is_free, 0, scatters) * amplitudes)
    step = float(np.median(pixels.instrument_sigma)) * (1 + found.blur.redshift) / 10
    shifted = found.blur._replace(redshift=found.blur.redshift + step)
    wider = found.blur._replace(scale=found.blur.scale * 1.01, gas_km_s=found.blur.gas_km_s * 1.01)
    changes = [
        (own.profiles(found.lines, pixels) - profiles) * weights[:, None] * (amplitudes * factor)
        for own, factor in ((shifted, 10 * _SHIFT_SCATTER), (wider, 100 * _WIDTH_SCATTER))
    ]
    return np.hstack([shapes * strengths, *changes])


def _whitener(spectrum: PreparedSpectrum, freedom: Floats) -> Callable[[Floats], Floats]:
    """For [..., pixel]. Afterwards the noise, with the lines' freedom, is 1 in every pixel."""
    ways, sizes, _ = np.linalg.svd(freedom, full_matrices=False)
    shrunk, weights = ways * (1 - (1 + sizes**2) ** -0.5), spectrum.is_used / spectrum.error_ujy
    return lambda light: (light := light * weights) - light @ ways @ shrunk.T


def _grouped(values: Floats) -> Singles:
    """[..., row, pixel] as [..., group, row, 16]."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)])
    padded = np.where(np.abs(padded) < NEGLIGIBLE, 0, padded)
    return aligned(padded.reshape(*values.shape[:-1], -1, WIDTH).swapaxes(-2, -3))


def spectrum_table(spectrum: PreparedSpectrum, light: PixelLight, freedom: Floats) -> SpectrumTable:
    whiten, count = _whitener(spectrum, freedom), spectrum.calibration_order + 1
    unit = TYPICAL_ERG_S_HZ / np.median(spectrum.error_ujy)
    twice = [0, 0] if len(light.old) == 1 else slice(None)
    young = light.young.reshape(len(light.young), -1, light.young.shape[-1])
    terms = spectrum.pixels.polynomials(spectrum.is_used, 2 * count - 2).T
    data = _grouped(whiten(spectrum.pixels.flux_ujy)[None])[:, 0]
    return SpectrumTable(
        _grouped(whiten(light.old[twice]) / unit),
        _grouped(whiten(young[twice]) / unit),
        _grouped(whiten(light.agn) * TYPICAL_ERG_S_HZ / unit),
        _grouped(light.dust),
        aligned(data),
        aligned(_grouped(terms).swapaxes(0, 1)),
        aligned_zeros(3, len(data), WIDTH),
        np.zeros(2 * count - 1),
        np.zeros((count, count + 1)),
        aligned_zeros(WIDTH),
    )


class SpectrumProblem(Problem):
    def __init__(
        self,
        galaxy: Galaxy,
        photometry: Photometry,
        tables: Tables,
        ujy_per_luminosity: float,
        spectrum: PreparedSpectrum,
        settings: Settings,
        progress: Callable[[float], None],
    ) -> None:
        super().__init__(galaxy, photometry, tables, ujy_per_luminosity)
        stars, self._progress = tables.prior_samples.stars, progress
        self.continuum, self.light = pixel_light(spectrum, stars, settings.dust_law, settings.agn)
        self.freedom = line_freedom(spectrum, settings)
        self.joint = SpectrumModel(self._model, spectrum_table(spectrum, self.light, self.freedom))
        self._start = start_from(self._start.draws[:_START_BLOCKS])
        score_all(self.joint, self._start)

    def draws(self, effort: Effort, seed: int) -> tuple[Singles, bool]:
        return sample_peaks(move, self.joint, self._start, _one_peak, effort, seed, self._progress)


def _one_peak(draws: Singles, weights: Floats) -> Ints:
    return np.zeros(len(weights), np.int64)
