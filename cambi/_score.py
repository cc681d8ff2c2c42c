"""The public functions: they check their input and run the tuned version."""

import operator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lumaframes._internal import Run, checked_luma

from . import _tuned
from ._plan import SCALE_WEIGHTS, Plan, make_plan
from ._settings import Settings

_DEFAULTS = Settings()


class FullReference(NamedTuple):
    """The scores of an encode and of its source, and the banding that encoding added."""

    cambi: float
    cambi_source: float
    cambi_full_reference: float


@dataclass(frozen=True, eq=False)
class Maps:
    """Where the banding is.

    scales: five float32 arrays of contrast values, each half the size of the one before.
    window: the side of the window, in samples.
    peak: the largest contrast value that the settings allow, rounded down.
    """

    scales: tuple[np.ndarray, ...]
    window: int
    peak: int

    def combined(self) -> np.ndarray:
        """The scales added up by their weights, at the size of the first, in the units of the score."""
        combined = SCALE_WEIGHTS[-1] * self.scales[-1]
        for weight, scale in zip(SCALE_WEIGHTS[-2::-1], self.scales[-2::-1], strict=True):
            doubled = combined.repeat(2, axis=0).repeat(2, axis=1)
            combined = weight * scale + doubled[: scale.shape[0], : scale.shape[1]]
        return combined / self.window**2


def score(luma: ArrayLike, bit_depth: int | None = None, *, settings: Settings = _DEFAULTS) -> float:
    """Returns the banding of one frame: 0 is none, about 5 slightly annoying, 24 unwatchable.

    luma: code values, rows by columns; one side must be 216 or more. One above what the depth holds counts as
        the largest that it does.
    bit_depth: 8 to 16; it may be left out for uint8.
    settings: libvmaf's options.

    P. Tandon, M. Afonso, J. Sole and L. Krasula, "CAMBI: Contrast-aware Multiscale Banding Index", Picture
    Coding Symposium, 2021, as libvmaf 3.2 computes it.

    >>> bands = numpy.tile(numpy.arange(640) // 20 + 16, (360, 1))
    >>> cambi.score(bands, 8) > 5
    True
    """
    plane, depth = checked_luma(luma, bit_depth)
    return scores_of_run(Run([plane], None, depth), settings)[0]


def scores_of_run(run: Run, settings: Settings) -> list[float]:
    """The score of each frame, as `score` gives it."""
    plan = make_plan(run.lumas[0].shape, run.bit_depth, settings)
    return [min(value, float(settings.cambi_max_val)) for value in _uncapped(run, plan)]


def full_reference(
    luma: ArrayLike,
    source: ArrayLike,
    bit_depth: int | None = None,
    *,
    source_bit_depth: int | None = None,
    settings: Settings = _DEFAULTS,
) -> FullReference:
    """Returns the scores of an encoded frame and of its `source`, and how much the first is higher.

    `luma`, `bit_depth`, `settings` and the scale are as in `score`. `source_bit_depth` is by default the
    encode's. As in libvmaf, whether dithering is undone in the source depends on the encode's depth.

    >>> bands = numpy.tile(numpy.arange(640) // 20 + 16, (360, 1))
    >>> cambi.full_reference(bands, bands, 8).cambi_full_reference
    0.0
    """
    plane, plan = _prepare(luma, bit_depth, settings)
    source_plane, source_depth = checked_luma(source, source_bit_depth or bit_depth)
    source_settings = replace(settings, enc_width=settings.src_width, enc_height=settings.src_height)
    source_plan = make_plan(source_plane.shape, source_depth, source_settings, plan)
    [encoded] = _uncapped(Run([plane], None, plan.bit_depth), plan)
    [original] = _uncapped(Run([source_plane], None, source_depth), source_plan)
    cap = float(settings.cambi_max_val)
    return FullReference(min(encoded, cap), min(original, cap), min(max(encoded - original, 0.0), cap))


def maps(luma: ArrayLike, bit_depth: int | None = None, *, settings: Settings = _DEFAULTS) -> Maps:
    """Returns the contrast value of every sample at each of the five scales.

    `luma`, `bit_depth`, `settings` and the reference are as in `score`.

    >>> bands = numpy.tile(numpy.arange(640) // 20 + 16, (360, 1))
    >>> cambi.maps(bands, 8).combined().shape
    (360, 640)
    """
    plane, plan = _prepare(luma, bit_depth, settings)
    peak = plan.weights[-1] * plan.window**2 // 4
    return Maps(tuple(_tuned.contrast_maps(plane, plan)), plan.window, peak)


def _prepare(luma: ArrayLike, bit_depth: int | None, settings: Settings) -> tuple[np.ndarray, Plan]:
    plane, depth = checked_luma(luma, bit_depth)
    return plane, make_plan(plane.shape, depth, settings)


def _uncapped(run: Run, plan: Plan) -> list[float]:
    pooled = _tuned.pooled_scales(run, plan)
    return [sum(map(operator.mul, SCALE_WEIGHTS, scales)) / plan.window**2 for scales in pooled]
