"""The exception family, completed by what can go wrong in writing."""

from typing import Any

from lumaframes import Error, InputError, SettingsError

__all__ = ["Error", "InputError", "Interrupted", "OutputError", "SettingsError"]


class OutputError(Error):
    """A result, a picture or an encode cannot be written."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what was measured until then."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result
