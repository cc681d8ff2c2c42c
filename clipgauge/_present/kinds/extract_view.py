"""The results of `extract` as tables and rows."""

import os
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

from ..._results.kinds.features import Result, extreme_frame, frame_numbers
from ..tables import table
from ..wording import CAMBI_LEGEND, banding_in_words, frame_and_time, signal_in_words

_HEADINGS = {
    "si_mean": "SI",
    "ti_mean": "TI",
    "mcti_mean": "MCTI",
    "criticality": "criticality",
    "crf_bpp": "CRF bpp",
    "cambi_mean": "CAMBI",
}


def clip_lines(results: Sequence[Result]) -> list[str]:
    keys = [key for key in _HEADINGS if key in results[0].summary]
    folder = _shared_folder(results)
    has_cambi = "cambi_mean" in keys
    header = ["clip", "size", "frames", "signal", *map(_HEADINGS.__getitem__, keys)]
    rows = [
        [
            *_description(result, folder),
            *map(result.summary.get, keys),
            *(_banding(result) if has_cambi else ()),
        ]
        for result in results
    ]
    lines = table([*header, "banding", "worst frame"] if has_cambi else header, rows)
    every = results[0].settings["every"]
    scope = f"Means over one frame in {every}." if every > 1 else "Means over the frames."
    return [*lines, "", f"Clips in {folder}. {scope}" if folder else scope, *[CAMBI_LEGEND] * has_cambi]


def frame_rows(results: Sequence[Result]) -> Iterator[dict[str, Any]]:
    for result in results:
        for position, number in enumerate(frame_numbers(result)):
            values = {name: series[position] for name, series in result.frames.items()}
            yield {"input": result.input, "frame": number, **values}


def frame_lines(results: Sequence[Result]) -> list[str]:
    rows = list(frame_rows(results))
    return [*table(list(rows[0]), [list(row.values()) for row in rows]), "", *clip_lines(results)]


def _shared_folder(results: Sequence[Result]) -> str:
    """Named once under the table, which keeps the rows short enough for a terminal."""
    folders = zip(*(str(result.input).split(os.sep)[:-1] for result in results), strict=False)  # noqa: PTH206
    return "".join(names[0] + os.sep for names in takewhile(lambda names: len(set(names)) == 1, folders))


def _description(result: Result, folder: str) -> list[object]:
    video = result.video
    size = f"{video['width']}x{video['height']}" + (f" {video['rotation']}°" if video["rotation"] else "")
    name = str(result.input).removeprefix(folder)
    return [
        f"{name}{'' if result.complete else ' (incomplete)'}",
        size,
        video["frames"],
        signal_in_words(video),
    ]


def _banding(result: Result) -> list[object]:
    score, worst = result.summary["cambi_mean"], extreme_frame(result, "cambi")
    if score is None or worst is None:
        return [None, None]
    return [banding_in_words(score), f"{frame_and_time(*worst[:2])} ({worst[2]:.1f})"]
