"""What to encode, and what is known of encodes made elsewhere."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from lumaframes._internal import MAX_SIDE, check_choice, check_number

from .._base.errors import SettingsError
from .._encoding.codecs import CODECS, Encoding

DEPTHS = (8, 10)
DEFAULT_VARIANT = "default"

Options = Mapping[str, object]

_RATE_CONTROLS = ("crf", "qp", "bitrate")
_DEFAULT_QP = (12, 20, 32)
_VARIANT_NAME = re.compile(r"\w[\w.+-]{0,39}")
_SCOPES = (*CODECS, *(f"{depth}bit" for depth in DEPTHS))
_PARAMETER_LISTS = {codec.parameters: name for name, codec in CODECS.items()} | {"x264opts": "h264"}
_SET_BY_THE_GRID = {
    **dict.fromkeys(("b", "bitrate", "tbr", "rc"), "bitrate"),
    **dict.fromkeys(("pix_fmt", "input-depth", "output-depth"), "bit_depth"),
    **dict.fromkeys(("s", "video_size", "input-res"), "heights"),
    "crf": "crf",
    "qp": "qp",
}
_SWITCH = {"1": True, "true": True, "ordered": True, "0": False, "false": False, "none": False}


class Rung(NamedTuple):
    """One encode of the grid, at any height."""

    variant: str
    encoding: Encoding


@dataclass(frozen=True, kw_only=True)
class LadderGrid:
    """The encodes to make of each source: every codec, variant, height, rate and depth with every other.

    codec: any of "av1", "hevc", "h264" and "vp9".
    crf, qp, bitrate: the values of one rate control, bitrates in kbit/s: a list, or a dict of lists by
        codec. Without any, each codec gets four usual CRFs.
    heights: rows as coded. One above the source's becomes the source's, which is the default.
    bit_depth: 8, 10 or both.
    preset: the encoder's own name or number for its speed, or a dict by codec. Default: a middling one.
    options: for every encode, by FFmpeg's name or the encoder's. A name may start with the codec or the
        depth that it is for: "av1:film-grain", "8bit:dither". "filter" is a chain of FFmpeg's filters
        before the encoder, and "dither" dithers when bits are dropped.
    variants: by name, further options to set side by side with the variant "default", which has none.

    >>> grid = clipgauge.LadderGrid(codec="h264", crf=[22, 30], variants={"aq": {"aq-mode": 3}})
    >>> grid.codec, grid.bit_depth
    (('h264',), (8, 10))
    """

    codec: Sequence[str] = ("av1",)
    crf: Sequence[float] | Mapping[str, Sequence[float]] | None = None
    qp: Sequence[int] | Mapping[str, Sequence[int]] | None = None
    bitrate: Sequence[float] | Mapping[str, Sequence[float]] | None = None
    heights: Sequence[int] | None = None
    bit_depth: Sequence[int] = DEPTHS
    preset: str | Mapping[str, str] | None = None
    options: Options = field(default_factory=dict)
    variants: Mapping[str, Options] = field(default_factory=dict)

    def __post_init__(self) -> None:
        codecs = _listed("codec", self.codec.split(",") if isinstance(self.codec, str) else self.codec)
        for codec in codecs:
            check_choice("codec", codec, CODECS)
        object.__setattr__(self, "codec", tuple(dict.fromkeys(codecs)))
        depths = _listed("bit_depth", self.bit_depth)
        for depth in depths:
            check_choice("bit_depth", depth, DEPTHS)
        object.__setattr__(self, "bit_depth", tuple(sorted(set(map(int, depths)))))
        if self.heights is not None:
            object.__setattr__(self, "heights", _heights(self.heights))
        for name in (*_RATE_CONTROLS, "preset"):
            for codec in getattr(self, name) if isinstance(getattr(self, name), Mapping) else ():
                check_choice(f"a codec in `{name}`", codec, self.codec)
        if not isinstance(self.variants, Mapping):
            raise SettingsError(f"`variants` is {self.variants!r}; give a dict of options by name")
        rungs_of(self)


def rungs_of(grid: LadderGrid, holds_qp: bool = False) -> list[Rung]:
    """A variant leaves out the codecs and depths to which none of its options applies."""
    variants = {DEFAULT_VARIANT: {}, **grid.variants}
    for name in variants:
        if not _VARIANT_NAME.fullmatch(str(name)) or [*map(str.lower, variants)].count(name.lower()) > 1:
            raise SettingsError(
                f"a variant is called {name!r}; give each its own short name of letters and digits"
            )
    for options in (grid.options, *variants.values()):
        _check_scopes(options, grid)
    rungs = []
    for codec, (name, options) in product(grid.codec, variants.items()):
        control, values = _rates(grid, codec)
        for value, depth in product(values, grid.bit_depth):
            own = _in_scope(options, codec, depth)
            if own or not options or name == DEFAULT_VARIANT:
                chosen = (
                    {"preset": _for_codec(grid.preset, codec)} | _in_scope(grid.options, codec, depth) | own
                )
                encoding = _encoding(chosen, codec=codec, bit_depth=depth, **{control: value})
                rungs.append(Rung(name, replace(encoding, holds_qp=holds_qp)))
    return list(dict.fromkeys(rungs))


def _rates(grid: LadderGrid, codec: str) -> tuple[str, list[Any]]:
    given = {name: _for_codec(getattr(grid, name), codec) for name in _RATE_CONTROLS}
    controls = [name for name, values in given.items() if values is not None]
    if len(controls) > 1:
        raise SettingsError(
            f"`{controls[0]}` and `{controls[1]}` are two rate controls for {codec}; give one"
        )
    if not controls:
        return "crf", list(CODECS[codec].default_crf)
    return controls[0], _listed(controls[0], given[controls[0]])


def _for_codec(value: Any, codec: str) -> Any:
    return value.get(codec) if isinstance(value, Mapping) else value


def _check_scopes(options: Options, grid: LadderGrid) -> None:
    if not isinstance(options, Mapping):
        raise SettingsError(f"{options!r} are no options; give a dict such as {{'aq-mode': 3}}")
    for key, value in options.items():
        for scope in str(key).split(":")[:-1]:
            check_choice(f"the start of the option {key}", scope, _SCOPES)
        if not any(_in_scope({key: value}, *case) for case in product(grid.codec, grid.bit_depth)):
            raise SettingsError(f"the option {key} applies to no encode; change `codec` or `bit_depth`")


def _in_scope(options: Options, codec: str, depth: int) -> dict[str, Any]:
    """Without their prefixes, and with lists such as x264-params taken apart."""
    found = {}
    for key, value in options.items():
        *scopes, name = str(key).split(":")
        text = str(int(value) if isinstance(value, bool) else value)
        if set(scopes) <= {codec, f"{depth}bit"}:
            if name not in _PARAMETER_LISTS:
                found[name.lstrip("-")] = text
            elif _PARAMETER_LISTS[name] == codec:
                parts = (part.partition("=") for part in text.split(":") if part)
                found |= {inner: setting or "1" for inner, _, setting in parts}
    return found


def _encoding(options: dict[str, Any], **fixed: Any) -> Encoding:
    for name in options.keys() & _SET_BY_THE_GRID.keys():
        raise SettingsError(f"the option {name} would overrule the grid; use `{_SET_BY_THE_GRID[name]}`")
    for name in options.keys() & {"pass", "stats", "passlogfile"}:
        raise SettingsError(f"the option {name} is for two passes; encode so elsewhere, and give `encodes`")
    dither = options.pop("dither", "0").lower()
    check_choice("the option dither", dither, _SWITCH)
    preset, chain = options.pop("preset"), options.pop("filter", None) or options.pop("vf", None)
    if fixed["codec"] == "vp9":
        preset = options.pop("cpu-used", options.pop("speed", preset))
    return Encoding(
        **fixed, preset=preset, filter=chain, dither=_SWITCH[dither], options=tuple(options.items())
    )


@dataclass(frozen=True, kw_only=True)
class DepthGrid:
    """The encodes that `compare_depths` makes of each source, each at 8 and at 10 bits.

    codec: "av1", "hevc", "h264" or "vp9".
    qp: quantisers, each held on every frame: 1 to 63 in AV1 and VP9, 1 to 51 in HEVC and H.264.
    crf: in place of `qp`, values for the encoder's normal rate control at constant quality.
    heights: rows as coded. One above the source's becomes the source's.
    preset: the encoder's own name or number for its speed; None is a middling one.
    options: for every encode, as in `LadderGrid`.

    >>> clipgauge.DepthGrid(codec="hevc", crf=[28, 22]).crf
    (22, 28)
    """

    codec: str = "av1"
    qp: Sequence[int] = _DEFAULT_QP
    heights: Sequence[int] = (2160, 1440, 1080)
    preset: str | None = None
    crf: Sequence[float] | None = None
    options: Options = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_choice("codec", self.codec, CODECS)
        if self.crf is not None and self.qp == _DEFAULT_QP:
            object.__setattr__(self, "qp", ())
        grid = as_ladder(self)
        control, values = _rates(grid, self.codec)
        object.__setattr__(self, control, tuple(sorted(set(map(int, values) if control == "qp" else values))))
        object.__setattr__(self, "heights", grid.heights)
        object.__setattr__(self, "preset", rungs_of(grid)[0].encoding.preset)


def as_ladder(grid: DepthGrid) -> LadderGrid:
    qp = None if grid.crf is not None and isinstance(grid.qp, tuple) and not grid.qp else grid.qp
    return LadderGrid(
        codec=grid.codec, qp=qp, crf=grid.crf, heights=grid.heights, preset=grid.preset, options=grid.options
    )


@dataclass(frozen=True)
class Encode:
    """An encode made elsewhere.

    bit_depth, width, height: what it was before it was converted to more bits or scaled up.
    variant: in a ladder, the name of the curve that it belongs to, besides its codec and depth.

    >>> clipgauge.Encode("encode.mp4", bit_depth=8).bit_depth
    8
    """

    path: str | os.PathLike[str]
    bit_depth: int | None = None
    width: int | None = None
    height: int | None = None
    variant: str = DEFAULT_VARIANT


def _heights(heights: Any) -> tuple[int, ...]:
    listed = _listed("heights", heights)
    for height in listed:
        check_number("a height", height, 2, MAX_SIDE, whole=True)
    return tuple(sorted(set(map(int, listed)), reverse=True))


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed:
        raise SettingsError(f"`{name}` is empty; give at least one value")
    return listed
