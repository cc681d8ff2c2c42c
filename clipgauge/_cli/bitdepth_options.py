"""The options of `bitdepth`, and the care that its long runs need."""

import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import SettingsError
from .._base.files import make_folder
from .._encoding.codecs import CODECS
from .._ladder.settings import DepthGrid, Encode

_GRID = DepthGrid()
_FOR_ENCODING = {
    name: f"--{name.replace('_', '-')}" for name in ("codec", "qp", "heights", "preset", "output_dir")
}
_FOR_PAIRS = {
    "source": "--source",
    "enc_bitdepths": "--enc-bitdepth",
    "enc_widths": "--enc-width",
    "enc_heights": "--enc-height",
}
_FOR_SCORES = {"method": "--method", "score_column": "--score-column", "sheet": "--sheet"}


def _list_option(flag: str, text: str, default: Sequence[int] = ()) -> Any:
    usual = f" Default: {','.join(map(str, default))}." if default else ""
    return typer.Option(flag, metavar="LIST" if default else "A,B", help=text + usual)


Codec = Annotated[
    str | None, typer.Option("--codec", metavar="|".join(CODECS), help=f"Default: {_GRID.codec}.")
]
Qp = Annotated[str | None, _list_option("--qp", "Quantisers, each held on every frame.", _GRID.qp)]
Heights = Annotated[str | None, _list_option("--heights", "Never above the source's.", _GRID.heights)]
Preset = Annotated[
    str | None,
    typer.Option(
        "--preset",
        metavar="NAME",
        help="The encoder's speed. Default: "
        + ", ".join(f"{codec.default_preset} for {name}" for name, codec in CODECS.items())
        + ".",
    ),
]
Source = Annotated[
    list[str] | None,
    typer.Option("--source", metavar="VIDEO", help="Pairs: their source. Once, or once for each pair."),
]
EncBitdepths = Annotated[
    str | None, _list_option("--enc-bitdepth", "Pairs: the depths before conversion. One value is A's.")
]
EncWidths = Annotated[
    str | None, _list_option("--enc-width", "Pairs: the widths before upscaling. One value is for both.")
]
EncHeights = Annotated[str | None, _list_option("--enc-height", "Pairs: the heights, likewise.")]


def check_mode(given: Mapping[str, Any]) -> None:
    """Refuse an option that would be ignored."""
    unused = (
        {"has no use with --pair, which encodes nothing": _FOR_ENCODING}
        if given["pair"]
        else {"needs --pair": _FOR_PAIRS}
    )
    if not given["scores"]:
        unused["needs --scores"] = _FOR_SCORES
    for reason, flags in unused.items():
        for name, flag in flags.items():
            if given[name] not in (None, (), []):
                raise SettingsError(f"{flag} {reason}; leave it out")


def numbers(text: str | None, flag: str) -> list[int] | None:
    if text is None:
        return None
    try:
        return [int(part.strip().removesuffix("p")) for part in text.split(",")]
    except ValueError:
        raise SettingsError(f"{flag} is {text!r}; give whole numbers with commas between them") from None


def pairs(
    files: Sequence[str], depths: str | None, widths: str | None, heights: str | None
) -> list[tuple[Encode, Encode]]:
    if len(files) % 2:
        raise SettingsError(
            f"--pair takes files two by two, not {len(files)}; name the 8-bit and the 10-bit encode, "
            "and put a source after --source"
        )
    if (widths is None) != (heights is None):
        raise SettingsError("--enc-width and --enc-height go together; give both or neither")
    facts = [
        _for_each(depths, "--enc-bitdepth", len(files), shared=False),
        _for_each(widths, "--enc-width", len(files), shared=True),
        _for_each(heights, "--enc-height", len(files), shared=True),
    ]
    encodes = list(map(Encode, files, *facts))
    return list(zip(encodes[::2], encodes[1::2], strict=True))


def _for_each(text: str | None, flag: str, files: int, shared: bool) -> list[int | None]:
    values: list[int | None] = [*(numbers(text, flag) or ())] or [None]
    if len(values) == 1:
        values.append(values[0] if shared else None)
    if len(values) not in (2, files):
        raise SettingsError(f"{flag} has {len(values)} values; give one, two, or one for each file")
    return values * (files // len(values))


def make_output_dir(folder: Path | None, targets: Sequence[Path | None]) -> None:
    """Make the folder early if a result is to go into it, since the result's path is checked first."""
    if folder and any(target and target.resolve().parent == folder.resolve() for target in targets):
        make_folder(folder)


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Let a plain `kill` unwind as Ctrl-C does, so that drafts and the scratch folder are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
