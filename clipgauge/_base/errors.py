"""The exception family, completed by what can go wrong in writing."""

from lumaframes import Error, InputError, SettingsError

__all__ = ["Error", "InputError", "OutputError", "SettingsError"]


class OutputError(Error):
    """A result, a picture or an encode cannot be written."""
