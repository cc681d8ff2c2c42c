"""Motion-compensated TI."""

from dataclasses import asdict

import siti
from lumaframes import Frame
from siti._internal import resolved

from ..settings import Settings
from .base import Feature, Findings, Series


class Mcti(Feature):
    series = ("mcti",)

    def __init__(self, settings: Settings, color_range: str, transfer: str) -> None:
        self._settings = resolved(settings.siti, transfer, color_range)

    def measure(self, frame: Frame, previous: Frame | None) -> tuple[float | None, ...]:
        if previous is None:
            return (None,)
        return (
            siti.motion_compensated_information(
                frame.luma, previous.luma, frame.bit_depth, settings=self._settings
            ),
        )

    def finish(self, series: Series) -> Findings:
        import cv2

        from siti._internal import ESTIMATOR

        return Findings({**ESTIMATOR, "opencv": cv2.__version__, **asdict(self._settings)})
