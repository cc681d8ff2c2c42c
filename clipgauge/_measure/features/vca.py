"""Texture energy, as the Video Complexity Analyzer defines it."""

from siti._internal import BLOCK, Blocks, TextureHistory, blocks_of_run

from ..feature import Batch, Columns, Feature, Findings, Series, Setup
from ..record import Record
from ..scaling import at_height


class Vca(Feature):
    series = (
        Series("vca_e", "VCA E"),
        Series("vca_h", "VCA h", frames_back=1),
        Series("vca_epsilon", "VCA epsilon", frames_back=2),
        Series("vca_l", "VCA L"),
    )
    lead_in = 2

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._history = TextureHistory()

    def measure(self, batch: Batch) -> list[Blocks]:
        return blocks_of_run(at_height(batch.run, self.setup.settings.complexity_height))

    def settle(self, measured: list[Blocks]) -> Columns:
        return list(zip(*map(self._history.add, measured), strict=True))

    def finish(self, record: Record) -> Findings:
        return Findings({"block": BLOCK, "low_pass": True})


FEATURE = Vca
