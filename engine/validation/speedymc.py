"""Real galaxies fitted as SpeedyMC fitted them (the paper's section 4.2)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.arrays import Floats
from engine.batch.run import fit_catalog
from engine.catalog.catalog import Catalog
from engine.catalog.mapping import Mapping
from engine.catalog.parse import parse_table
from engine.catalog.read import CatalogFile
from engine.settings.libraries import library_of
from engine.settings.settings import Settings

MIN_SFR_MSUN_YR = 1e-3


@dataclass(frozen=True, eq=False)
class Reference:
    """Galaxies with SpeedyMC's log mass and log SFR, and the settings of the paper's Table 2."""

    catalog: Catalog
    published: Floats  # [quantity, galaxy]
    settings: Settings

    @classmethod
    def read(cls, catalog_path: Path, table_path: Path, library_folder: Path) -> "Reference":
        settings = Settings.preset(
            "paper", families="linexp", max_components=1, library=library_folder, imf="salpeter"
        )
        library_of(settings)
        catalog = CatalogFile.open(catalog_path).read(Mapping()).finished()
        table = parse_table(table_path)
        published = np.array([table.numbers(f"{name}_speedymc") for name in ("logmass", "logsfr")])
        rows = np.array([catalog.row_of(name) for name in table.column("id").texts().tolist()])
        return cls(catalog.taken(rows), published, settings)


@dataclass(frozen=True, eq=False)
class Comparison:
    published: Floats
    ours: Floats


def compare(reference: Reference) -> Comparison:
    table = fit_catalog(reference.catalog, reference.settings, jobs=1)
    log_sfr = np.log10(np.maximum(table["sfr100"].to_numpy(), MIN_SFR_MSUN_YR))
    return Comparison(reference.published, np.array([table["logmass"].to_numpy(), log_sfr]))
