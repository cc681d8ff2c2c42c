"""What the frames of a clip are like, and what about them deserves a warning."""

from itertools import pairwise
from typing import Any

from lumaframes import Frame
from lumaframes._internal import TRANSFERS, Levels
from scoring._internal import Notice, notice

from .._measure.settings import Settings

_USUAL_OUT_OF_RANGE = 0.01


class Survey:
    """Starts from the first frame, whose tags hold for the whole clip."""

    def __init__(self, first: Frame, settings: Settings) -> None:
        color_range = settings.range or settings.siti.color_range or first.range
        transfer = settings.transfer or settings.siti.hdr_mode or first.transfer
        self.range = color_range or "limited"
        self.transfer = transfer if transfer in TRANSFERS else "sdr"
        self.frames = 0
        self._settings = settings
        self._assumed = [
            name for name, known in (("range", color_range), ("transfer", transfer)) if not known
        ]
        self._shape, self._depth = first.luma.shape, first.bit_depth
        self._rotation = first.picture.rotation if first.picture else 0
        self._pix_fmt = first.picture.format.name if first.picture else None
        self._times: list[float | None] = []
        self._samples = self._outside = self._bits_used = self._deepest = 0
        self._warnings: dict[str, str] = {}
        if transfer and transfer not in TRANSFERS:
            self._warnings["unknown-transfer"] = (
                f"the transfer is tagged {transfer}, which has no display model here; it was measured as SDR"
            )
        if first.from_rgb:
            self._warnings["rgb"] = "the picture is RGB; its BT.709 luma was measured"

    def add_frame(self, frame: Frame, previous: Frame | None) -> None:
        at = f"at frame {self.frames}"
        if previous and frame.luma.shape != previous.luma.shape:
            sizes = " to ".join(f"{one.luma.shape[1]}x{one.luma.shape[0]}" for one in (previous, frame))
            self._warnings.setdefault(
                "size-change",
                f"the size changes, first from {sizes} {at}; there is no TI at a change, "
                "and SI does not compare across sizes",
            )
        if previous and frame.bit_depth != previous.bit_depth:
            self._warnings.setdefault(
                "depth-change", f"the bit depth changes {at}; there is no TI at a change"
            )
        if previous and (
            (frame.range not in (None, previous.range, self.range) and not self._settings.range)
            or (
                frame.transfer not in (None, previous.transfer, self.transfer) and not self._settings.transfer
            )
        ):
            self._warnings.setdefault(
                "tag-change", f"the colour tags change {at}, but the first frame's were kept; split the clip"
            )
        if frame.interlaced:
            self._warnings["interlaced"] = (
                "the video is interlaced; whole frames were measured, combing included"
            )
        self._deepest = max(self._deepest, frame.bit_depth)
        self._times.append(frame.time)
        self.frames += 1

    def add_levels(self, levels: Levels, samples: int) -> None:
        self._samples += samples
        self._outside += levels.outside_limited
        self._bits_used |= levels.bits_used

    def clock(self, fps: float | None) -> tuple[list[float | None], float | None]:
        """Seconds from the first frame to each, and the rate: `fps` if given, else from the times."""
        stamps = [time for time in self._times if time is not None]
        if len(stamps) == self.frames and all(early < late for early, late in pairwise(stamps)):
            if fps is None and self.frames > 1:
                fps = round((self.frames - 1) / (stamps[-1] - stamps[0]), 6)
            return [round(time - stamps[0], 6) for time in stamps], fps
        return [round(number / fps, 6) if fps else None for number in range(self.frames)], fps

    def video(self, fps: float | None) -> dict[str, Any]:
        return {
            "width": self._shape[1],
            "height": self._shape[0],
            "frames": self.frames,
            "fps": fps,
            "codec": None,
            "bit_depth": self._depth,
            "range": self.range,
            "transfer": self.transfer,
            "bitrate_kbps": None,
            "pix_fmt": self._pix_fmt,
            "rotation": self._rotation,
            "out_of_range": self._out_of_range,
            "assumed": self._assumed,
        }

    def warnings(self) -> list[Notice]:
        found = dict(self._warnings)
        if self._assumed:
            taken = {"range": "limited range", "transfer": "SDR"}
            found["assumed"] = (
                f"no tag for the {' or '.join(self._assumed)}: "
                f"assumed {' and '.join(taken[name] for name in self._assumed)}; "
                f"if not, give {' or '.join(f'--{name}' for name in self._assumed)}"
            )
        if self._out_of_range > _USUAL_OUT_OF_RANGE:
            found["out-of-range"] = (
                f"{self._out_of_range:.1%} of the samples lie outside the limited range, and SI and TI clip "
                "them; if the video is full range, give --range full"
            )
        if self._bits_used >> self._deepest:
            found["above-depth"] = (
                f"some samples do not fit in {self._deepest} bits and were taken as white; "
                "check the bit depth or --pix-fmt"
            )
        padding = 2 ** (self._depth - 8)
        is_flat = self._bits_used in (0, 16 * padding)  # black proves nothing
        if (
            "cambi" in self._settings.features
            and padding > 1
            and not self._bits_used % padding
            and not is_flat
            and not self._settings.cambi.enc_bitdepth
        ):
            found["padded-depth"] = (
                f"this {self._depth}-bit video holds only multiples of {padding}; if it was converted from "
                "an 8-bit encode, give --enc-bitdepth 8 for CAMBI"
            )
        return [notice(code, message) for code, message in found.items()]

    @property
    def _out_of_range(self) -> float:
        return self._outside / self._samples if self.range == "limited" else 0.0
