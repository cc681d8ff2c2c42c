"""The data sets of sureal: `dis_videos`, each with its opinion scores `os`, and `ref_videos`."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error
from .._tables import grid
from .found import Remarks, finish, says_simulated, stimulus_attributes
from .model import Votes
from .options import Options

SCORES_NOT_VOTES = "holds scores that were already recovered, not votes; give the file of the subjects' votes"


def read_data_set(origin: str, data_set: dict[str, Any], options: Options) -> Votes:
    if "schema" in data_set and isinstance(data_set["schema"], str):
        raise Error(f"{origin}: {SCORES_NOT_VOTES}")
    videos = data_set.get("dis_videos")
    if not isinstance(videos, list) or not all(isinstance(video, dict) for video in videos):
        raise Error(f"{origin}: has no list dis_videos; give a data set of sureal, or a table of votes")
    stimuli = _stimulus_names(videos)
    subjects: dict[str, int] = {}
    stimulus_index, subject_index, values = [], [], []
    for j, opinions in enumerate(_opinions(origin, videos, stimuli)):
        for subject, given in opinions.items():
            i = subjects.setdefault(str(subject), len(subjects))
            for cell in given if isinstance(given, list) else [given]:
                if (value := _vote(cell, options)) is None:
                    shown = repr(cell)[:40] if isinstance(cell, str | float) else f"a {type(cell).__name__}"
                    raise Error(
                        f"{origin}: {_where(j, stimuli[j], subject)}: {shown} is not a vote; correct it"
                    )
                if not math.isnan(value):
                    stimulus_index.append(j)
                    subject_index.append(i)
                    values.append(value)
    names = tuple(subjects)
    title = data_set.get("dataset_name")
    votes = Votes(
        stimuli=tuple(stimuli),
        subjects=names,
        stimulus_index=np.array(stimulus_index, dtype=np.intp),
        subject_index=np.array(subject_index, dtype=np.intp),
        values=np.array(values, dtype=float),
        scale=(0, 0),
        attributes=stimulus_attributes(_attributes(videos, data_set.get("ref_videos")), stimuli),
        origin=origin,
        simulated=isinstance(title, str) and says_simulated([title]),
    )

    def where(k: int) -> str:
        return _where(stimulus_index[k], stimuli[stimulus_index[k]], names[subject_index[k]])

    return finish(votes, "sureal", where, Remarks(), options)


def _where(j: int, stimulus: str, subject: object) -> str:
    return f"entry {j + 1} of dis_videos ({stimulus}), subject {subject}"


def _opinions(origin: str, videos: list[dict[str, Any]], stimuli: list[str]) -> list[dict[Any, Any]]:
    """Each video's votes by subject. Subjects in a list are numbered from 1."""
    found, total = [], 0
    for j, video in enumerate(videos):
        given, entry = video.get("os"), f"entry {j + 1} of dis_videos ({stimuli[j]})"
        if not isinstance(given, list | dict):
            raise Error(f"{origin}: {entry} has no list of votes under 'os'; give a data set of raw votes")
        if isinstance(given, list) and len(given) != len(videos[0]["os"]):
            raise Error(
                f"{origin}: {entry} has {len(given)} votes, but the first has {len(videos[0]['os'])}, so "
                "whose they are is unknown; fill the gaps with None (null in JSON)"
            )
        # Counted before any copying: a Python file can name one long list many times.
        total += len(given)
        grid.check_cells(origin, total, 1, grid.MOST_VOTES)
        found.append(given if isinstance(given, dict) else dict(enumerate(given, 1)))
        total += sum(len(cell) for cell in found[-1].values() if isinstance(cell, list))
    grid.check_cells(origin, total, 1, grid.MOST_VOTES)
    return found


def _vote(cell: Any, options: Options) -> float | None:
    """NaN for a missing vote, None for what is no vote."""
    if cell is None:
        return math.nan
    if isinstance(cell, str):
        kind, cell = grid.parse(text := grid.clean(cell), ".")
        if kind == grid.TEXT and text.casefold() not in options.missing_texts:
            return None
    if isinstance(cell, bool) or not isinstance(cell, int | float) or abs(cell) > 1e300:
        return None
    return float(cell)


def _scalar(entry: dict[str, Any], key: str) -> str | None:
    value = entry.get(key)
    return grid.clean(str(value)) if isinstance(value, str | int | float) else None


def _stimulus_names(videos: list[dict[str, Any]]) -> list[str]:
    """File names if they differ, else whole paths, else with the asset's number."""
    assets = [_scalar(video, "asset_id") or str(j) for j, video in enumerate(videos)]
    paths = [_scalar(video, "path") or asset for video, asset in zip(videos, assets, strict=True)]
    files = [re.split(r"[/\\]", path)[-1] for path in paths]
    for names in (files, paths, [f"{file} ({asset})" for file, asset in zip(files, assets, strict=True)]):
        if len(set(names)) == len(names):
            return names
    return [f"{file} (entry {j + 1})" for j, file in enumerate(files)]


def _attributes(videos: list[dict[str, Any]], references: Any) -> pd.DataFrame:
    listed = references if isinstance(references, list) else []
    by_content = {_scalar(entry, "content_id"): entry for entry in listed if isinstance(entry, dict)}
    rows = []
    for video in videos:
        content = _scalar(video, "content_id")
        reference, path = by_content.get(content, {}), _scalar(video, "path")
        rows.append(
            {
                "source": _scalar(reference, "content_name") or content,
                "is_reference": path is not None and path == _scalar(reference, "path"),
            }
            | {
                key: value
                for key, value in video.items()
                if key not in ("path", "content_id") and isinstance(value, str | int | float)
            }
        )
    return pd.DataFrame(rows).rename(columns=str)
