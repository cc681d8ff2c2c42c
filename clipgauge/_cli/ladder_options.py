"""What `ladder` and `bitdepth` share: the options of a grid, and the care that long runs need."""

import re
import shlex
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import Error, SettingsError
from .._base.files import make_folder
from .._encoding.codecs import CODECS
from .._results.kinds.ladder import StudyResult
from . import terminal
from .option_groups import Group
from .output import Destination
from .video_options import Threads, settings_from

ENCODING_PANEL, RUNNING_PANEL = "Encoder settings", "Long runs"

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+) ?([a-z]*)", re.IGNORECASE)
_UNITS = {"heights": {"p": 1}, "bitrate": {"k": 1, "m": 1000}}


def option(kind: Any, metavar: str, text: str, panel: str | None = None, *flags: str) -> Any:
    return Annotated[kind | None, typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel)]


_PRESETS = ", ".join(f"{codec.default_preset} for {name}" for name, codec in CODECS.items())
ENCODER: Group = {
    "preset": option(str, "NAME", f"The encoder's speed. Default: {_PRESETS}.", ENCODING_PANEL),
    "options": option(
        list[str],
        "NAME=VALUE",
        "Any option of the encoder, such as aq-mode=3 or av1:film-grain=8. Repeatable.",
        ENCODING_PANEL,
        "--option",
    ),
    "filter": option(str, "CHAIN", "FFmpeg's filters before the encoder, such as deband.", ENCODING_PANEL),
    "dither": Annotated[
        bool | None,
        typer.Option("--dither", help="Dither when bits are dropped.", rich_help_panel=ENCODING_PANEL),
    ],
}
RUNNING: Group = {
    "output_dir": option(Path, "DIR", "Keep the encodes here, and skip those done.", RUNNING_PANEL),
    "scheduler": option(str, "ADDRESS", "Run on this Dask cluster.", RUNNING_PANEL),
    "threads": Threads,
}


def numbers(text: str | None, name: str, whole: bool = True) -> list[Any] | None:
    if text is None:
        return None
    units, values = {"": 1, **_UNITS.get(name, {})}, []
    for part in text.split(","):
        found = _NUMBER.fullmatch(part.strip())
        if not found or found[2].lower() not in units or (whole and "." in part):
            raise SettingsError(
                f"`{name}` is {text!r}; give {'whole ' if whole else ''}numbers with commas between them"
            )
        value = float(found[1]) * units[found[2].lower()]
        values.append(int(value) if value.is_integer() else value)
    return values


def by_codec(text: str | None, codecs: Sequence[str], parse: Callable[[str], Any]) -> Any:
    """`22,30` is for all codecs, and in `22,30,av1:35,45` the last two are for AV1 instead."""
    if text is None or ":" not in text:
        return text if text is None else parse(text)
    common, *parts = re.split(r",?\s*(\w+):", text)
    shared = dict.fromkeys(codecs, common) if common else {}
    return {
        codec: parse(own) for codec, own in (shared | dict(zip(parts[::2], parts[1::2], strict=True))).items()
    }


def encoder_options(given: Mapping[str, Any]) -> dict[str, str]:
    options = _named(given["options"] or (), "--option")
    options |= {"filter": given["filter"]} if given["filter"] else {}
    return options | ({"dither": "1"} if given["dither"] else {})


def variants(texts: Sequence[str]) -> dict[str, dict[str, str]]:
    found = {}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition(":"))
        try:
            words = shlex.split(rest)
        except ValueError:
            words = []
        if not words or name in found or "=" in name:
            raise SettingsError(
                f'--variant {text!r}: give a new name, a colon and options, as in "aq: aq-mode=3"'
            )
        found[name] = _named(words, f"--variant {name}")
    return found


def _named(words: Sequence[str], flag: str) -> dict[str, str]:
    found = {}
    for word in words:
        name, _, value = (f"{word}=1" if word.split(":")[-1] == "dither" else word).partition("=")
        if not name or not value or name in found:
            raise SettingsError(
                f"{flag}: {word!r} is no option, or is given twice; write each once, as NAME=VALUE"
            )
        found[name] = value
    return found


def refuse_unused(given: Mapping[str, Any], names: Sequence[str], reason: str) -> None:
    for name in names:
        if given[name] not in (None, False, (), []):
            raise SettingsError(f"`{name}` {reason}; leave it out")


def destination_for(kind: str, given: Mapping[str, Any], inputs: Sequence[str | Path]) -> Destination:
    """The folder of encodes is made early if the result is to go into it."""
    folder, targets = given["output_dir"], filter(None, (given["output"], given["plot"]))
    if folder and any(Path(target).resolve().parent == Path(folder).resolve() for target in targets):
        make_folder(folder)
    return Destination(kind, given, inputs)


def run(study: Callable[..., StudyResult], given: Mapping[str, Any], destination: Destination) -> None:
    settings = settings_from(given)
    try:
        with _tidy_termination(), terminal.progress() as show:
            result = study(threads=given["threads"], progress=show, settings=settings)
    except Error as error:
        for further in getattr(error, "__notes__", ()):
            terminal.error(further)
        raise
    terminal.warn(result.warnings)
    for message in result.errors:
        terminal.error(message)
    destination.write([result.to_dict()])
    if not result.complete:
        raise typer.Exit(1)


@contextmanager
def _tidy_termination() -> Iterator[None]:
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
