"""Banding, and how much of it an encode adds to its source."""

from dataclasses import asdict, replace

from cambi._internal import MIN_SIDE, exceeds_frame, resolved, scores_of_run
from lumaframes import Frame
from lumaframes._internal import Run
from scoring._internal import notice

from ..feature import Batch, Columns, Feature, Findings, Series, Setup
from ..record import Record

ENCODE_SIZE_UNUSED = notice(
    "encode-size-unused", "enc_width or enc_height exceeds the frame; CAMBI used the frame's size"
)
_UNCAPPED = 1000.0


class Cambi(Feature):
    series = (
        Series("cambi", "CAMBI", higher_is="worse"),
        Series("cambi_source", "CAMBI of the source", higher_is="worse", needs_reference=True),
        Series("cambi_added", "CAMBI added", higher_is="worse", needs_reference=True),
    )
    totals = (  # these come from the series and their times, as the stretches do
        Series("cambi_worst_second", "CAMBI, worst second", higher_is="worse"),
        Series("banded_seconds", "banded time", "s", "worse"),
        Series("banded_share", "banded share", higher_is="worse"),
        Series("cambi_added_worst_second", "CAMBI added, worst second", "", "worse", needs_reference=True),
        Series("banded_added_seconds", "time with banding added", "s", "worse", needs_reference=True),
        Series("banded_added_share", "share with banding added", "", "worse", needs_reference=True),
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        asked = setup.settings.cambi
        self._settings = resolved(asked, setup.signal[0])
        # As in libvmaf, what is added comes from the scores before the cap.
        self._of_encode = replace(self._settings, cambi_max_val=_UNCAPPED) if setup.source else self._settings
        self._of_source = replace(
            resolved(asked, str((setup.source or setup.video).transfer)),
            enc_width=asked.src_width,
            enc_height=asked.src_height,
            cambi_max_val=_UNCAPPED,
        )

    def measure(self, batch: Batch) -> Columns:
        if max(batch.run.lumas[0].shape) < MIN_SIDE:
            return [[None] * len(batch.frames)] * len(self.columns)
        encode = scores_of_run(batch.run, self._of_encode)
        if not self.setup.source:
            return [encode]
        scores = {source: self._score_source(source) for source in set(batch.sources)}
        source = [scores[frame] for frame in batch.sources]
        added = [
            None if old is None else max(new - old, 0.0) for new, old in zip(encode, source, strict=True)
        ]
        cap = self._settings.cambi_max_val
        return [[score and min(score, cap) for score in column] for column in (encode, source, added)]

    def _score_source(self, frame: Frame | None) -> float | None:
        if frame is None or max(frame.luma.shape) < MIN_SIDE:
            return None
        return scores_of_run(Run([frame.luma], None, frame.bit_depth), self._of_source)[0]

    def finish(self, record: Record) -> Findings:
        sizes = [(format.width, format.height) for _, format in record.formats]
        warnings = []
        if any(max(size) < MIN_SIDE for size in sizes):
            warnings.append(notice("too-small", f"frames under {MIN_SIDE} on both sides have no CAMBI"))
        if self.setup.video.transfer == "hlg":
            message = (
                f"CAMBI has no curve for HLG; {self._settings.eotf} was used, so read it as a rough guide"
            )
            warnings.append(notice("cambi-hlg", message))
        if any(exceeds_frame(self._settings, *size) for size in sizes):
            warnings.append(ENCODE_SIZE_UNUSED.copy())
        return Findings(asdict(self._settings), warnings=warnings)


FEATURE = Cambi
