"""Votes in nested data: the data sets of sureal, suJSON, and plain JSON objects."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error
from .._tables.grid import LARGEST_VOTE, MOST_VOTES, TEXT, check_cells, clean, parse
from .._tables.vocabulary import role_of
from .model import PairedVotes, Votes
from .pairs import finish_pairs, pairs_of
from .reading import Options, Reading, finish, says_simulated, votes_of


def records_of(origin: str, data: dict[str, Any]) -> list[dict[str, Any]]:
    """The one list of records in an object; or a record for each key, with its votes in a list or by name."""
    lists = [value for value in data.values() if isinstance(value, list) and value]
    tables = [value for value in lists if all(isinstance(item, dict) for item in value)]
    if len(tables) == 1:
        return tables[0]
    if not tables and len(lists) == len(data) > 1 and not any(map(role_of, data)):
        return [{"stimulus": name, "votes": votes} for name, votes in data.items()]
    if len(lists) == len(data) > 1 and len(set(map(len, lists))) == 1:  # columns
        return pd.DataFrame(data).to_dict("records")
    if len(data) > 1 and all(isinstance(value, dict) for value in data.values()):
        return [{"name": name, **votes} for name, votes in data.items()]
    raise Error(f"{origin}: holds no votes in a known form; give a data set of sureal, suJSON, or a table")


def sujson_rows(origin: str, data_set: dict[str, Any]) -> pd.DataFrame:
    """A row per score that a trial lists. The others are means and the like."""
    try:
        scores, videos, sources, conditions, questions, scales = (
            {str(entry["id"]): entry for entry in data_set.get(part) or ()}
            for part in ("scores", "pvs", "src", "hrc", "questions", "scales")
        )
        named = [
            {"asset_id": key, "path": v.get("path") or v.get("file_name") or v.get("name")}
            for key, v in videos.items()
        ]
        name_of = dict(zip(videos, _stimulus_names(named), strict=True))
        rows = []
        for trial in data_set["trials"]:
            ids = trial["score_id"]
            for score in (scores[str(key)] for key in (ids if isinstance(ids, list) else [ids])):
                shown = score.get("pvs_id", trial.get("pvs_id"))
                first, *others = map(str, shown if isinstance(shown, list) else [shown])
                source, condition = (str(videos[first].get(key, "")) for key in ("src_id", "hrc_id"))
                row = {"question": score.get("question_id"), "subject": trial["subject_id"]}
                row["source"] = sources.get(source, {}).get("name", source)
                if others:
                    scale = scales[str(questions[str(score["question_id"])]["scale_id"])]
                    [label] = (name for name, value in scale["labels"].items() if value == score["score"])
                    choice = re.search("first|second|left|right|same|equal|tie|$", label.lower())
                    row |= {"video_a": name_of[first], "video_b": name_of[others[0]]}
                    row["choice"] = (choice and choice[0]) or label
                else:
                    row |= {"stimulus": name_of[first], "vote": score["score"]}
                    row["condition"] = conditions.get(condition, {}).get("name", condition)
                rows.append(row)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "an entry has the wrong form"
        raise Error(f"{origin}: is incomplete suJSON ({cause}); correct it") from None
    return pd.DataFrame(rows, range(1, len(rows) + 1))


def read_sureal(origin: str, data_set: dict[str, Any], reading: Reading) -> Votes | PairedVotes:
    """`dis_videos`, each with its opinion scores `os`, and `ref_videos`."""
    videos = data_set.get("dis_videos")
    if not isinstance(videos, list) or not all(isinstance(video, dict) for video in videos):
        raise Error(f"{origin}: has no list dis_videos; give a data set of sureal, or a table of votes")
    stimuli = _stimulus_names(videos)
    attributes = _attributes(videos, data_set.get("ref_videos"))
    given_votes = _opinions(origin, videos, stimuli)
    if any(isinstance(key, tuple) for opinions in given_votes for key in opinions):
        sources = attributes["source"].fillna("").to_numpy(object)
        return finish_pairs(_pairs(origin, stimuli, sources, given_votes), reading)
    subjects: dict[str, int] = {}
    stimulus_index, subject_index, values = [], [], []
    for j, opinions in enumerate(given_votes):
        for subject, given in opinions.items():
            i = subjects.setdefault(str(subject), len(subjects))
            for cell in given if isinstance(given, list) else [given]:
                if (value := _vote(cell, reading.options)) is None:
                    shown = repr(cell)[:40] if isinstance(cell, str | float) else f"a {type(cell).__name__}"
                    raise Error(
                        f"{origin}: {_place(j, stimuli[j], subject)}: {shown} is not a vote; correct it"
                    )
                if not math.isnan(value):
                    stimulus_index.append(j)
                    subject_index.append(i)
                    values.append(value)
    names, title = list(subjects), data_set.get("dataset_name")
    votes = votes_of(
        origin,
        (np.array(stimulus_index), stimuli),
        (np.array(subject_index), names),
        np.array(values, dtype=float),
        attributes=attributes,
        simulated=isinstance(title, str) and says_simulated([title]),
    )

    def place(k: int) -> str:
        return _place(stimulus_index[k], stimuli[stimulus_index[k]], names[subject_index[k]])

    return finish(votes, "sureal", place, reading)


def _pairs(origin: str, stimuli: list[str], sources: np.ndarray, given: list[dict[Any, Any]]) -> PairedVotes:
    """The key is the subject and the other video's position; the value is 1 if this one was preferred."""
    found: dict[tuple[str, int, int], float] = {}
    for j, opinions in enumerate(given):
        for key, outcome in opinions.items():
            is_pair = isinstance(key, tuple) and len(key) == 2 and key[1] in range(len(stimuli))
            if not is_pair or outcome not in (0, 0.5, 1):
                raise Error(f"{origin}: {_place(j, stimuli[j], key)}: is no paired comparison; correct it")
            if (str(key[0]), key[1], j) not in found:  # else the same one, seen from the other video
                found[str(key[0]), j, key[1]] = outcome
    subjects, first, second = (np.array(part) for part in zip(*found, strict=True))
    scenes = sources[first] if (sources[first] == sources[second]).all() else np.full(len(first), "", object)
    names, outcomes = np.array(stimuli, dtype=object), np.array(list(found.values()), float)
    return pairs_of(origin, scenes, names[first], names[second], outcomes, subjects.astype(object))


def _place(j: int, stimulus: str, subject: object) -> str:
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
        check_cells(origin, total, 1, MOST_VOTES)
        found.append(given if isinstance(given, dict) else dict(enumerate(given, 1)))
        total += sum(len(cell) for cell in found[-1].values() if isinstance(cell, list))
    check_cells(origin, total, 1, MOST_VOTES)
    return found


def _vote(cell: Any, options: Options) -> float | None:
    """NaN for a missing vote, None for what is no vote."""
    if cell is None:
        return math.nan
    if isinstance(cell, str):
        kind, cell = parse(text := clean(cell), ".")
        if kind == TEXT and text.casefold() not in options.missing_texts:
            return None
    if isinstance(cell, bool) or not isinstance(cell, int | float) or abs(cell) >= LARGEST_VOTE:
        return None
    return float(cell)


def _scalar(entry: dict[str, Any], key: str) -> str | None:
    value = entry.get(key)
    return clean(str(value)) if isinstance(value, str | int | float) else None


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
        row = {"source": _scalar(reference, "content_name") or content}
        is_reference = path is not None and path == _scalar(reference, "path")
        own = {key: value for key, value in video.items() if isinstance(value, str | int | float)}
        rows.append(row | {"is_reference": is_reference} | own)
    return pd.DataFrame(rows).drop(columns=["path", "content_id"], errors="ignore").rename(columns=str)
