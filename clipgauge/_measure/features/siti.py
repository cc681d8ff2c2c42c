"""SI, TI and criticality."""

from dataclasses import asdict

import siti
from lumaframes import Frame
from scoring._internal import notice
from siti._internal import resolved

from ..settings import Settings
from .base import Feature, Findings, Series


class Siti(Feature):
    series = ("si", "ti")
    totals = ("criticality",)

    def __init__(self, settings: Settings, color_range: str, transfer: str) -> None:
        self._settings = resolved(settings.siti, transfer, color_range)

    def measure(self, frame: Frame, previous: Frame | None) -> tuple[float | None, ...]:
        earlier = previous.luma if previous else None
        return siti.information(frame.luma, earlier, frame.bit_depth, settings=self._settings)

    def finish(self, series: Series) -> Findings:
        warnings = []
        if None in series["si"]:
            warnings.append(notice("too-small", "frames under 3x3 have no SI"))
        if self._settings.domain == "pu21" and (self._settings.hdr_mode == "hdr10" or self._settings.legacy):
            warnings.append(
                notice("pu21-unused", "PU21 was not applied: HDR10 and legacy mode use the signal")
            )
        criticality = siti.criticality(series["si"], series["ti"])
        return Findings(asdict(self._settings), {"criticality": criticality}, warnings)
