"""The exceptions of scoring."""


class Error(ValueError):
    """Votes or tables cannot be used. The message is one line: the file, the cause and the remedy."""


class SettingsError(Error):
    """An argument is unknown, out of range or at odds with another."""
