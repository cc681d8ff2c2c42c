"""The exception family of everything that measures video."""


class Error(Exception):
    """Base of the family. The message is one line: the file, the cause and the remedy."""


class InputError(Error, ValueError):
    """A file or a frame cannot be measured."""


class SettingsError(Error, ValueError):
    """A setting is unknown, out of range or at odds with another."""
