"""The result of a comparison, and how it is gathered."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cambi._internal import MIN_SIDE
from lumaframes._internal import check_number
from scoring._internal import Notice, json_line, new_document

from .._base.errors import Error, InputError
from .._base.files import write_text
from .._base.progress import Progress, no_progress
from .._base.threads import thread_count
from .._measure.extract import extract
from .._measure.settings import Settings
from .._results.documents import Document
from .._results.kinds.features import Result
from .rows import Row, pair_row, source_row

if TYPE_CHECKING:
    from scoring._internal import ScoresLike

Name = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True, repr=False)
class DepthComparison:
    """The fields are those of the JSON document. `pandas.DataFrame` takes each list of rows as it is.

    errors: what could not be read, encoded or written; `complete` is then false.
    """

    complete: bool
    settings: dict[str, Any]
    sources: list[Row]
    encodes: list[Row]
    pairs: list[Row]
    scores: dict[str, Any] | None
    errors: list[str]
    warnings: list[Notice]

    def to_dict(self) -> Document:
        return new_document("bitdepth", vars(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        write_text(path, json_line(self.to_dict()))

    def __repr__(self) -> str:
        return f"<DepthComparison: {len(self.sources)} sources, {len(self.pairs)} pairs>"


class Gathering:
    """A comparison under way. It checks its arguments first, so that no encode is made in vain."""

    def __init__(
        self,
        settings: Settings,
        cambi_limit: float,
        scores: "ScoresLike | Name | None",
        score_column: str | None,
        threads: int | None,
        progress: Progress | None,
    ) -> None:
        check_number("cambi_limit", cambi_limit, 0, 1000)
        thread_count(threads)
        self.settings = replace(settings, features=["cambi"])
        self.limit, self.threads = float(cambi_limit), threads
        self.progress: Progress = progress or no_progress
        self.sources: dict[str, Result | None] = {}
        self.encodes: list[Row] = []
        self.twins: list[tuple[Row, Row]] = []
        self.errors: list[Error] = []
        self.warnings: list[Notice] = []
        self._scores = None
        if scores is not None:
            from .scores import table_of

            self._scores = table_of(scores, score_column)

    def measure(self, path: str, settings: Settings) -> Result:
        shown = partial(self.progress, f"measuring {Path(path).name}")
        result = extract(path, threads=self.threads, progress=shown, settings=settings)
        if result.summary["cambi_mean"] is None:
            size = f"{result.video['width']}x{result.video['height']}"
            raise InputError(f"{path}: {size} is too small for CAMBI; one side must be {MIN_SIDE} or more")
        return result

    def result(self, encoding: Mapping[str, Any]) -> DepthComparison:
        """With nothing to show, this raises the first error, which has the others as its notes."""
        if not self.encodes:
            errors = self._error_messages()
            for other in errors[1:]:
                self.errors[0].add_note(other)
            raise self.errors[0]
        pairs = [pair_row(*twins) for twins in self.twins]
        scores = self._join_scores(pairs)
        reading = {
            key: value for key, value in asdict(self.settings).items() if key not in ("features", "siti")
        }
        return DepthComparison(
            complete=not self.errors and all(warning["code"] != "incomplete" for warning in self.warnings),
            settings={**encoding, "cambi_limit": self.limit, **reading},
            sources=[
                source_row(name, measured, self._encodes_of(name), self.limit)
                for name, measured in self.sources.items()
                if self._encodes_of(name)
            ],
            encodes=self.encodes,
            pairs=pairs,
            scores=scores,
            errors=self._error_messages(),
            warnings=list({warning["message"]: warning for warning in self.warnings}.values()),
        )

    def _error_messages(self) -> list[str]:
        return list(dict.fromkeys(map(str, self.errors)))

    def _encodes_of(self, source: str) -> Sequence[Row]:
        return [row for row in self.encodes if row["source"] == source]

    def _join_scores(self, pairs: list[Row]) -> dict[str, Any] | None:
        if self._scores is None:
            return None
        from .scores import join_scores

        try:
            summary, warnings = join_scores(self._scores, self.encodes, pairs)
        except Error as error:  # the encodes took long, and stand without scores
            self.errors.append(error)
            return None
        self.warnings += warnings
        return summary
