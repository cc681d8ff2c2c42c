"""libvmaf's heat maps: for each scale, a file of raw 16-bit grey frames."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

import cambi
from cambi._internal import make_plan
from lumaframes import Frame
from scoring._internal import cannot_write

from .._base.errors import OutputError
from .._base.files import atomic_path, make_folder, remove_drafts

_WHITE = 65535


def heatmaps_of(frame: Frame, settings: cambi.Settings) -> dict[str, np.ndarray]:
    """The picture that this frame adds to each file."""
    maps = cambi.maps(frame.luma, frame.bit_depth, settings=settings)
    # As in libvmaf, the names leave out the halving of the speed-up.
    plan = make_plan(frame.luma.shape, frame.bit_depth, settings)
    width, height = plan.width, plan.height
    pictures = {}
    for scale, values in enumerate(maps.scales):
        grey = values * np.float32(_WHITE / max(maps.peak, 1))
        name = f"cambi_heatmap_scale_{scale}_{width}x{height}_16b.gray"
        pictures[name] = np.minimum(grey, _WHITE, out=grey).astype("<u2", order="C")
        width, height = (width + 1) // 2, (height + 1) // 2
    return pictures


class HeatmapFiles:
    """The files get their names when `closing` ends without an error. Otherwise they are removed."""

    def __init__(self, folder: Path, closing: ExitStack) -> None:
        self._folder = make_folder(folder)
        self._closing = closing
        self._files: dict[str, IO[bytes]] = {}

    def write(self, number: int, pictures: Mapping[str, np.ndarray]) -> None:
        """A picture's place is its frame's number. As in libvmaf, frames left out are black."""
        for name, picture in pictures.items():
            if name not in self._files:
                remove_drafts(self._folder, [name])
                draft = self._closing.enter_context(atomic_path(self._folder / name))
                self._files[name] = self._closing.enter_context(draft.open("wb"))
            try:
                self._files[name].seek(number * picture.nbytes)
                self._files[name].write(picture.data)
                self._files[name].flush()  # so that a full disk is met before any file has its name
            except OSError as error:
                raise OutputError(cannot_write(self._folder / name, error)) from error
