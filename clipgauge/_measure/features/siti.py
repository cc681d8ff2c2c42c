"""SI, TI and criticality."""

from dataclasses import asdict

import numpy as np

import siti
from scoring._internal import notice
from siti._internal import information_of_run, resolved

from ..feature import Batch, Columns, Feature, Findings, Series, Setup
from ..record import Record
from ..scaling import at_height


class Siti(Feature):
    series = (Series("si", "SI"), Series("ti", "TI", frames_back=1))
    totals = (Series("criticality", "criticality"),)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._settings = resolved(setup.settings.siti, *setup.signal)

    def measure(self, batch: Batch) -> Columns:
        return information_of_run(at_height(batch.run, self.setup.settings.complexity_height), self._settings)

    def finish(self, record: Record) -> Findings:
        si, warnings = record.measured("si"), []
        if np.isnan(si).any():
            warnings.append(notice("too-small", "frames under 3x3 have no SI"))
        if self._settings.domain == "pu21" and (self._settings.hdr_mode == "hdr10" or self._settings.legacy):
            warnings.append(
                notice("pu21-unused", "PU21 was not applied: HDR10 and legacy mode use the signal")
            )
        criticality = siti.criticality(si, record.measured("ti"))
        return Findings(asdict(self._settings), {"criticality": criticality}, warnings)


FEATURE = Siti
