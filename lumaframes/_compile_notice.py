"""Lets a program tell its user why the first run is slow. The library itself prints nothing."""

from collections.abc import Callable

_listeners: list[Callable[[str], object]] = []


def on_first_compile(listener: Callable[[str], object]) -> None:
    _listeners[:] = [listener]


def announce_compiling() -> None:
    while _listeners:
        _listeners.pop()(
            "compiling the kernels for this processor; this takes some seconds, and is then cached"
        )
