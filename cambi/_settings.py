"""CAMBI's options."""

from dataclasses import dataclass, replace
from typing import Any

from lumaframes import SettingsError
from lumaframes._internal import MAX_SIDE, check_choice, check_number

MIN_SIDE = 216
SPEEDUP_FROM_SAMPLES = {1080: 1920 * 1080, 1440: 2560 * 1440, 2160: 3840 * 2160}
PRESETS: dict[str, dict[str, Any]] = {
    "vmaf-v1": {"cambi_high_res_speedup": 1080, "cambi_vis_lum_threshold": 0.06, "cambi_max_val": 17.0},
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options, with libvmaf's names and defaults.

    window_size: side of the window at 3840×2160; it scales with the frame.
    topk: share of the samples, the worst ones, that is pooled.
    tvi_threshold: relative step in light from which a band is visible.
    max_log_contrast: steps of up to 2^this 10-bit code values count as bands.
    eotf: "bt1886" or "pq". None means by the video's tags where there are any, else "bt1886".
    enc_width, enc_height, enc_bitdepth: what the encode was before it was scaled or converted up.
    src_width, src_height: the size at which `full_reference` scores the source.
    cambi_vis_lum_threshold: light in cd/m² under which banding is ignored.
    cambi_high_res_speedup: 1080, 1440 or 2160 halves frames of that size and up; 0 is off.
    cambi_max_val: cap on the score.

    >>> cambi.Settings.preset("vmaf-v1", topk=0.5).cambi_max_val
    17.0
    """

    window_size: int = 65
    topk: float = 0.6
    tvi_threshold: float = 0.019
    max_log_contrast: int = 2
    eotf: str | None = None
    enc_width: int | None = None
    enc_height: int | None = None
    enc_bitdepth: int | None = None
    src_width: int | None = None
    src_height: int | None = None
    cambi_vis_lum_threshold: float = 0.0
    cambi_high_res_speedup: int = 0
    cambi_max_val: float = 1000.0

    def __post_init__(self) -> None:
        check_number("window_size", self.window_size, 15, 127, whole=True)
        check_number("topk", self.topk, 0.0001, 1)
        check_number("tvi_threshold", self.tvi_threshold, 0.0001, 1)
        check_number("max_log_contrast", self.max_log_contrast, 0, 5, whole=True)
        check_choice("eotf", self.eotf, (None, "bt1886", "pq"))
        check_number("cambi_vis_lum_threshold", self.cambi_vis_lum_threshold, 0, 300)
        check_choice("cambi_high_res_speedup", self.cambi_high_res_speedup, (0, *SPEEDUP_FROM_SAMPLES))
        check_number("cambi_max_val", self.cambi_max_val, 0, 1000)
        if self.enc_bitdepth is not None:
            check_number("enc_bitdepth", self.enc_bitdepth, 6, 16, whole=True)
        _check_size("enc", self.enc_width, self.enc_height)
        _check_size("src", self.src_width, self.src_height)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Settings":
        """The options of that `name`, with any `changes`. "vmaf-v1" has those of Netflix's VMAF v1 models."""
        check_choice("`cambi_preset`", name, tuple(PRESETS))
        return cls(**PRESETS[name] | changes)


def resolved(settings: Settings, transfer: str) -> Settings:
    """`settings` with the curve chosen, for a video with this transfer."""
    return replace(settings, eotf=settings.eotf or ("pq" if transfer == "hdr10" else "bt1886"))


def exceeds_frame(settings: Settings, width: int, height: int) -> bool:
    """Whether the encode size is ignored for a frame of this size."""
    return (settings.enc_width or 0) > width or (settings.enc_height or 0) > height


def _check_size(prefix: str, width: int | None, height: int | None) -> None:
    if width is None and height is None:
        return
    if width is None or height is None:
        raise SettingsError(f"{prefix}_width and {prefix}_height go together; give both or neither")
    check_number(f"{prefix}_width", width, 1, MAX_SIDE, whole=True)
    check_number(f"{prefix}_height", height, 1, MAX_SIDE, whole=True)
    if max(width, height) < MIN_SIDE:
        raise SettingsError(
            f"{prefix} size {width}x{height} is too small; one side must be {MIN_SIDE} or more"
        )
