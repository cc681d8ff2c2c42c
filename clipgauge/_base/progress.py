"""How work with several steps tells of its progress."""

from collections.abc import Callable

# Takes a label, the steps done, and the steps expected if they are known.
Progress = Callable[[str, int, int | None], object]


def no_progress(label: str, done: int, total: int | None) -> None:
    pass
