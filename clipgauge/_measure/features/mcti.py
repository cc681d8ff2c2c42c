"""Motion-compensated TI."""

from dataclasses import asdict

import siti
from siti._internal import estimator, resolved

from ..feature import Batch, Columns, Feature, Findings, Series, Setup
from ..record import Record
from ..scaling import at_height


class Mcti(Feature):
    series = (Series("mcti", "MCTI", frames_back=1),)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._settings = resolved(setup.settings.siti, *setup.signal)

    def measure(self, batch: Batch) -> Columns:
        lumas, previous, bit_depth = at_height(batch.run, self.setup.settings.complexity_height)
        return [
            [
                None
                if earlier is None
                else siti.motion_compensated_information(luma, earlier, bit_depth, settings=self._settings)
                for luma, earlier in zip(lumas, [previous, *lumas], strict=False)
            ]
        ]

    def finish(self, record: Record) -> Findings:
        return Findings({**estimator(), **asdict(self._settings)})


FEATURE = Mcti
