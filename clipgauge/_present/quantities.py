"""What to call a series, a metric or a column of encodes, and its unit."""

import re
from typing import NamedTuple

from .._base.text import printable


class Quantity(NamedTuple):
    """label: short enough for a column's heading. digits: the decimals worth showing."""

    label: str
    unit: str = ""
    digits: int = 3

    @property
    def with_unit(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


_KNOWN = {
    "si": Quantity("SI"),
    "ti": Quantity("TI"),
    "mcti": Quantity("MCTI"),
    "cambi": Quantity("CAMBI"),
    "cambi_added": Quantity("CAMBI added"),
    "cambi_source": Quantity("CAMBI of the source"),
    "banded_added_seconds": Quantity("Time with banding added", "s", 1),
    "banded_seconds": Quantity("Banded time", "s", 1),
    "banded_share": Quantity("Banded share"),
    "vca_e": Quantity("VCA E"),
    "vca_h": Quantity("VCA h"),
    "vca_epsilon": Quantity("VCA epsilon"),
    "vca_l": Quantity("VCA L"),
    "criticality": Quantity("Criticality"),
    "crf_bpp": Quantity("CRF cost", "bit/pixel", 4),
    "vmaf": Quantity("VMAF", "0–100", 2),
    "vmaf_neg": Quantity("VMAF NEG", "0–100", 2),
    "psnr": Quantity("PSNR", "dB", 2),
    "psnr_y": Quantity("PSNR-Y", "dB", 2),
    "psnr_hvs": Quantity("PSNR-HVS", "dB", 2),
    "xpsnr": Quantity("XPSNR", "dB", 2),
    "ssim": Quantity("SSIM", "", 4),
    "ms_ssim": Quantity("MS-SSIM", "", 4),
    "msssim": Quantity("MS-SSIM", "", 4),
    **{name: Quantity(name.upper()) for name in ("vif", "vifp", "adm2", "niqe", "brisque", "lpips", "mos")},
    "bitrate": Quantity("Bitrate", "", 1),
    "bitrate_kbps": Quantity("Bitrate", "kbit/s", 1),
    "target_bitrate": Quantity("Target bitrate", "", 1),
    "frame_rate": Quantity("Frame rate", "frames/s", 2),
    "duration": Quantity("Duration", "s", 1),
    "width": Quantity("Width", "pixels", 0),
    "height": Quantity("Height", "pixels", 0),
    "fps": Quantity("Frame rate", "frames/s", 2),
    "bit_depth": Quantity("Bit depth", "bits", 0),
    "crf": Quantity("CRF", "", 0),
    "qp": Quantity("QP", "", 0),
    "time": Quantity("Time", "s"),
}
_STATISTICS = {
    "mean": "mean",
    "min": "lowest",
    "max": "highest",
    "median": "median",
    "p95": "95th percentile",
    "worst_second": "worst second",
}


def quantity(key: str) -> Quantity:
    """`psnr_mean` is "PSNR, mean" in dB, and `vmaf_score` is "VMAF". An unknown name stays as typed."""
    known, statistic = _parsed(key)
    if not known:
        return Quantity(printable(key))
    return known._replace(label=f"{known.label}, {statistic}") if statistic else known


def spoken(key: str) -> str:
    """Within a sentence: `psnr_mean` is "mean PSNR". An unknown name stays as typed."""
    known, statistic = _parsed(key)
    if not known:
        return printable(key)
    label = known.label[0].lower() + known.label[1:] if known.label[1].islower() else known.label
    return f"{statistic.replace(' ', '-')} {label}".strip()


def _parsed(key: str) -> tuple[Quantity | None, str]:
    name = re.sub(r"^(float|integer|video)_|_score$", "", re.sub(r"[ -]", "_", key.lower()))
    for ending, statistic in _STATISTICS.items():
        if name.endswith(f"_{ending}"):
            return _KNOWN.get(name.removesuffix(f"_{ending}")), statistic
    return _KNOWN.get(name), ""
