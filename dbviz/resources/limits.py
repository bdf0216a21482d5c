"""How much one visitor may ask of a server."""

from dataclasses import dataclass

from engine.errors import InputError, SettingsError
from engine.settings.settings import MAX_MODEL_COUNT, Settings, model_count

_UNPACKED_OVER_UPLOADED = 8


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The defaults are for one's own machine. The names are those of a configuration's [limits]."""

    models: int = MAX_MODEL_COUNT
    components: int = 3
    noise_trials: int = 1000
    upload_mb: int = 256
    upload_bands: int = 200
    run_galaxies: int = 10**9
    runs_each: int = 20
    validation_size: int = 1000
    pages: int = 200
    pages_each: int = 200
    stored_gb: int = 50

    @property
    def upload_bytes(self) -> int:
        return self.upload_mb * 2**20

    @property
    def unpacked_bytes(self) -> int:
        return _UNPACKED_OVER_UPLOADED * self.upload_bytes

    def check(self, name: str, asked: int, what: str, mend: str = "") -> None:
        if asked > (most := getattr(self, name)):
            raise InputError(
                f"That is {asked:,} {what}, and this server's limit is {most:,} "
                f"(limits.{name}). {mend}".strip()
            )

    def check_settings(self, settings: Settings) -> None:
        coarser = "Use a larger Av step, or fewer families or metallicities."
        for field, *check in (
            ("av", "models", model_count(settings), "models", coarser),
            ("max_components", "components", settings.max_components, "components", ""),
            ("noise_trials", "noise_trials", settings.noise_trials, "noise trials", ""),
        ):
            try:
                self.check(*check)  # type: ignore[arg-type]
            except InputError as error:
                raise SettingsError(field, str(error)) from None


TEAM = Limits(
    models=1_500_000,
    noise_trials=10,
    upload_bands=60,
    run_galaxies=200_000,
    runs_each=4,
    validation_size=400,
    pages=100,
    pages_each=20,
)
PUBLIC = Limits(
    models=800_000,
    components=2,
    noise_trials=1,
    upload_mb=8,
    upload_bands=40,
    run_galaxies=2000,
    runs_each=1,
    validation_size=40,
    pages=100,
    pages_each=6,
)
