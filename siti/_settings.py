"""How code values become perceptual values."""

from dataclasses import dataclass, replace

from lumaframes import SettingsError
from lumaframes._internal import RANGES, TRANSFERS, check_choice, check_number

PU21_MODES = ("banding", "banding_glare", "peaks", "peaks_glare")
_SDR_DISPLAY, _HDR_DISPLAY = (0.1, 300.0), (0.01, 1000.0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The signal and the display. None means by the video's tags where there are any.

    hdr_mode: "sdr" (without tags), "hdr10" or "hlg".
    color_range: "limited" (without tags) or "full".
    eotf: for SDR, "bt1886" (a power of `gamma`) or "inv_srgb".
    l_min, l_max: the display's black and white in cd/m²; 0.1 and 300 for SDR, 0.01 and 1000 for HDR.
    domain: "pq", or "pu21" with one of its four `pu21_mode`s. HDR10 is always measured in PQ.
    legacy: P.910 before 2022, which measures the signal itself.
    hlg_curve: "bt2100", or "siti-tools" for that program's curve.
    """

    hdr_mode: str | None = None
    color_range: str | None = None
    eotf: str = "bt1886"
    gamma: float = 2.4
    l_min: float | None = None
    l_max: float | None = None
    domain: str = "pq"
    pu21_mode: str = "banding"
    legacy: bool = False
    hlg_curve: str = "bt2100"

    def __post_init__(self) -> None:
        check_choice("hdr_mode", self.hdr_mode, (None, *TRANSFERS))
        check_choice("color_range", self.color_range, (None, *RANGES))
        check_choice("eotf", self.eotf, ("bt1886", "inv_srgb"))
        check_choice("domain", self.domain, ("pq", "pu21"))
        check_choice("pu21_mode", self.pu21_mode, PU21_MODES)
        check_choice("legacy", self.legacy, (False, True))
        check_choice("hlg_curve", self.hlg_curve, ("bt2100", "siti-tools"))
        check_number("gamma", self.gamma, 0.1, 10)
        if self.l_min is not None:
            check_number("l_min", self.l_min, 0, 10000)
        if self.l_max is not None:
            check_number("l_max", self.l_max, 1, 10000)
        if self.l_min is not None and self.l_max is not None and self.l_min >= self.l_max:
            raise SettingsError(f"l_min {self.l_min:g} is not below l_max {self.l_max:g}; change one of them")


def display(settings: Settings) -> tuple[float, float]:
    black, white = _SDR_DISPLAY if settings.hdr_mode in (None, "sdr") else _HDR_DISPLAY
    return (
        black if settings.l_min is None else settings.l_min,
        white if settings.l_max is None else settings.l_max,
    )


def resolved(settings: Settings, transfer: str = "sdr", color_range: str = "limited") -> Settings:
    """`settings` with nothing left open, for a video with these tags."""
    tagged = replace(
        settings, hdr_mode=settings.hdr_mode or transfer, color_range=settings.color_range or color_range
    )
    l_min, l_max = display(tagged)
    return replace(tagged, l_min=l_min, l_max=l_max)
