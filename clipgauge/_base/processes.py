"""Starting Python in a process of its own, and saying how one ended."""

import signal
import sys


def python_command(*arguments: str) -> list[str]:
    # -P keeps the working folder, which holds the user's files, out of the import path.
    return [sys.executable, "-P", *arguments]


def serving(module: str) -> list[str]:
    """The command that runs a module's `serve`."""
    return python_command("-c", f"from {module} import serve; serve()")


def cause_of_death(status: int) -> str:
    return str(signal.strsignal(-status)) if status < 0 else f"status {status}"
