"""One galaxy's model, from the sampler's numbers to a likelihood."""

from typing import NamedTuple

from engine.arrays import Ints, Singles
from engine.jit.compiled import inner_kernel, reproducible_kernel
from engine.jit.simd import WIDTH, Vector, aligned_zeros, load, store
from engine.posterior.fluxes import NEGLIGIBLE, FluxTable, find_fluxes
from engine.posterior.infrared import VALUE_COUNT, add_infrared, set_infrared_values
from engine.posterior.likelihood import Data, score
from engine.posterior.priors import MASS, Galaxies, Prior, make_galaxies, set_redshifts
from engine.posterior.redshift_terms import RedshiftTerms, log_prior, pick_bands, total_mass
from engine.posterior.trends import ROW_LENGTH
from engine.smc.sampler import IMPOSSIBLE, Start, mover_for, sampler_for


class Model(NamedTuple):
    prior: Prior
    galaxies: Galaxies
    table: FluxTable
    data: Data
    redshifts: RedshiftTerms


def room_for_galaxies() -> Galaxies:
    return Galaxies(aligned_zeros(VALUE_COUNT, WIDTH), aligned_zeros(ROW_LENGTH, WIDTH))


@inner_kernel
def _draw(prior: Prior, draws: Singles, block: int, room: Galaxies) -> None:
    make_galaxies(prior, draws, block, room)
    if prior.first_infrared > 0:
        set_infrared_values(prior, draws, block, room.values)


@inner_kernel
def _observe(prior: Prior, table: FluxTable, galaxies: Galaxies) -> None:
    find_fluxes(table, galaxies)
    if table.infrared_count > 0:
        add_infrared(table, galaxies.values, prior.has_agn)


@inner_kernel
def _scored(model: Model, draws: Singles, block: int) -> tuple[Vector, Vector]:
    _draw(model.prior, draws, block, model.galaxies)
    _observe(model.prior, model.table, model.galaxies)
    mass_draw = load(draws, (block, MASS))
    if model.prior.most_log_stretch == 0:
        return score(model.data, model.table.flux, mass_draw)[:2]
    return _scored_freely(model, mass_draw, total_mass(model.galaxies.mass))


@inner_kernel
def _scored_freely(model: Model, mass_draw: Vector, mass: Vector) -> tuple[Vector, Vector]:
    """With the prior on redshift and mass."""
    terms, values = model.redshifts, model.galaxies.values
    pick_bands(terms, model.table, values, model.data.relative_variance)
    total, amplitude, signal = score(model.data, terms.flux, mass_draw)
    # The mass function must not favour ever fainter models of what is undetected anyway.
    return total + log_prior(terms, values, mass * amplitude * (1.0 / signal + 1.0)), amplitude


@inner_kernel
def log_likelihood(model: Model, draws: Singles, block: int) -> Vector:
    return _scored(model, draws, block)[0]


move = mover_for(log_likelihood)
sample = sampler_for(move)


@reproducible_kernel
def tabulate(prior: Prior, room: Galaxies, table: FluxTable, draws: Singles, flux: Singles) -> None:
    """Fills [block, band, 16] with the fluxes of the galaxies at these draws."""
    for block in range(len(draws)):
        _draw(prior, draws, block, room)
        _observe(prior, table, room)
        for band in range(flux.shape[1]):
            store(flux, (block, band), load(table.flux, (band,)))


@reproducible_kernel
def score_tabulated(model: Model, flux: Singles, rows: Ints, scale: Singles, start: Start) -> None:
    """Fills `start.scores`. The model's bands are those at `rows` of `flux`, times `scale`."""
    own = model.table.flux
    for block in range(len(flux)):
        for band in range(len(rows)):
            store(own, (band,), max(load(flux, (block, rows[band])) * scale[band], NEGLIGIBLE))
        total, _, _ = score(model.data, own, load(start.draws, (block, MASS)))
        store(start.scores, (block,), max(total, IMPOSSIBLE))


@reproducible_kernel
def score_over_redshift(model: Model, flux: Singles, mass: Singles, start: Start) -> None:
    """Fills `start.scores`, given [block, band, 16] fluxes and [block, 16] masses."""
    for block in range(len(flux)):
        set_redshifts(model.prior, start.draws, block, model.galaxies.values)
        for band in range(flux.shape[1]):
            store(model.table.flux, (band,), load(flux, (block, band)))
        mass_draw = load(start.draws, (block, MASS))
        total, _ = _scored_freely(model, mass_draw, load(mass, (block,)))
        store(start.scores, (block,), max(total, IMPOSSIBLE))


@reproducible_kernel
def list_galaxies(
    prior: Prior, room: Galaxies, draws: Singles, values: Singles, mass: Singles
) -> None:
    """Fills [parameter, draw] and [spline, draw]."""
    for block in range(len(draws)):
        _draw(prior, draws, block, room)
        for row in range(len(values)):
            store(values, (row, block * WIDTH), load(room.values, (row,)))
        for row in range(len(mass)):
            store(mass, (row, block * WIDTH), load(room.mass, (row,)))


@reproducible_kernel
def find_amplitudes(model: Model, draws: Singles, amplitudes: Singles) -> None:
    """Fills [block, 16] with what the mass and fluxes of each draw are multiplied by."""
    for block in range(len(draws)):
        store(amplitudes, (block,), _scored(model, draws, block)[1])
