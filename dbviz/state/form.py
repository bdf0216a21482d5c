"""The settings as typed, which may be impossible, and the last ones that were not."""

import dataclasses
from typing import Any

import param

from engine.errors import SettingsError
from engine.fit.settings import PRESETS, Settings, checked_value


class SettingsForm(param.Parameterized):
    values: dict[str, Any] = param.Dict()  # type: ignore[assignment]
    problems: dict[str, str] = param.Dict()  # type: ignore[assignment]
    settings: Settings = param.Parameter()  # type: ignore[assignment]

    def __init__(self, settings: Settings) -> None:
        super().__init__(values=dataclasses.asdict(settings), problems={}, settings=settings)

    @property
    def preset(self) -> str | None:
        """The preset that the form spells, if it spells one."""
        matching = (name for name in PRESETS if Settings.preset(name) == self.settings)
        return None if self.problems else next(matching, None)

    def choose_preset(self, name: str) -> None:
        self.change(**dataclasses.asdict(Settings.preset(name)))

    def change(self, **changes: Any) -> None:
        values, problems, settings = self.values | changes, {}, self.settings
        for name, value in values.items():
            try:
                checked_value(name, value)
            except SettingsError as error:
                problems[name] = error.message
        if not problems:
            try:
                settings = Settings(**values)
            except SettingsError as error:
                problems[error.field] = error.message
        # param sees any new object as a change, and an equal one needs no refit.
        changed = {} if settings == self.settings else {"settings": settings}
        self.param.update(values=values, problems=problems, **changed)
