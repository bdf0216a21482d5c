"""Mistakes that a user can mend. Each message names the cause and the mend."""


class InputError(ValueError):
    """A file, name or value given by the user cannot be used.

    Examples
    --------
    >>> dbviz.Settings(av=-1)
    Traceback (most recent call last):
    engine.errors.SettingsError: Av min must lie from 0 to 10 mag.
    """


class CatalogError(InputError):
    """A catalog cannot be read or understood."""


class SettingsError(InputError):
    """A setting is impossible. `field` names it, so that a form can point at its widget."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return self.message
