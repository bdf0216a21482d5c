"""Pack channels into the tables that the kernel of light reads, and run that kernel."""

import numpy as np

from engine.arrays import Floats, Ints, Singles
from engine.jit.simd import WIDTH, aligned, aligned_empty
from engine.posterior.channels import ENERGY_UNIT_HZ, Channels
from engine.posterior.galaxies import ROW, Galaxies
from engine.posterior.light import LightTable, compute_light, light_workspace
from engine.posterior.stars import Stars, emission_of

# Compiled into kernels.
NEGLIGIBLE = 1e-15  # of a typical flux. Zeroing it keeps slow subnormal numbers out of products.

LIGHT_UNIT_ERG_S_HZ = 1e18  # about a solar mass of stars, which suits single precision
NO_GROUPS = aligned_empty(1, 0, 0, WIDTH)  # templates that add to no channel
TABLE_ARRAYS = ("old", "young", "dust_curve", "dust_emission", "agn")


def grouped(values: Floats | Singles, width: int = WIDTH) -> Floats:
    """Rearrange [..., channel] as [group, ..., `width`], filled out with zeros."""
    count = values.shape[-1]
    padded = np.zeros((*values.shape[:-1], count + -count % width))
    padded[..., :count] = np.where(np.abs(values) < NEGLIGIBLE, 0, values)
    groups = padded.reshape(*values.shape[:-1], padded.shape[-1] // width, width)
    return np.moveaxis(groups, -2, 0)


def light_table(channels: Channels, stars: Stars, has_energy: bool = False) -> LightTable:
    """Return a table of one cell. With `has_energy`, the last channels are `energy_channels`."""
    side_count, channel_count = channels.old.shape[-2:]
    # Interpolation needs two metallicities, so a single one stands twice.
    log_metallicity, rows = stars.log_metallicity, list(range(len(stars.rows)))
    if len(rows) == 1:
        log_metallicity, rows = np.append(log_metallicity, log_metallicity + 1), [0, 0]

    def in_pairs(values: Floats, *kept_axes: int) -> Singles:
        pairs = grouped(values, 2 * WIDTH // side_count)
        return aligned(pairs.reshape(1, len(pairs), *kept_axes, -1, WIDTH))

    return LightTable(
        in_pairs(channels.old[rows] / LIGHT_UNIT_ERG_S_HZ, len(rows)),
        in_pairs(channels.young[rows] / LIGHT_UNIT_ERG_S_HZ, len(rows)),
        in_pairs(channels.dust_curve),
        aligned(grouped(channels.dust_emission * ENERGY_UNIT_HZ)[None]),
        aligned(grouped(channels.agn * ENERGY_UNIT_HZ)[None]),
        aligned(log_metallicity),
        aligned(emission_of(stars).log_u),
        ROW.cell,
        side_count,
        channel_count,
        has_energy,
    )


def starlight_only(table: LightTable, channel_count: int) -> LightTable:
    """Return a table of its first channels, without the energy, the dust's emission or an AGN."""
    table = table._replace(dust_emission=NO_GROUPS, agn=NO_GROUPS)
    return table._replace(channel_count=channel_count, has_energy=False)


def with_only(table: LightTable, channels: Ints) -> LightTable:
    """Return a copy of a table of bands with only these channels, which must be in rising order."""

    def taken(array: Singles) -> Singles:
        kept = channels[channels < array.shape[1] * WIDTH]  # templates may end before the rest
        by_channel = np.moveaxis(array[:, kept // WIDTH, ..., kept % WIDTH], 0, -1)
        return aligned(grouped(by_channel).swapaxes(0, 1))

    arrays = {name: taken(getattr(table, name)) for name in TABLE_ARRAYS}
    return table._replace(channel_count=len(channels), **arrays)  # type: ignore[arg-type]


def empty_light(table: LightTable, block_count: int) -> Singles:
    """Return room for the light of this many blocks of galaxies."""
    return aligned_empty(block_count, table.old.shape[1] * 2 * WIDTH // table.side_count, WIDTH)


def light_of(table: LightTable, galaxies: Galaxies) -> Singles:
    """Return the galaxies' light as [block, channel, 16], in units of `LIGHT_UNIT_ERG_S_HZ`.

    The channels beyond the table's count are padding.
    """
    light = empty_light(table, len(galaxies.values))
    compute_light(table, galaxies, light_workspace(), light)
    return light
