"""Users' names as labels: short enough to fit, and still telling their owners apart."""

import os
from collections import Counter
from collections.abc import Sequence
from string import digits

from scoring._internal import Row

from ..._base.inputs import looks_like_video
from ..._base.text import printable
from ..wrapping import width_of


def clip_names(clips: Sequence[Row]) -> list[str]:
    """Each clip's path without the folders that all share; its file's name alone if that is enough."""
    unnamed = {None: "frames in memory", "-": "standard input"}
    paths = [unnamed.get(clip.get("input")) or str(clip["input"]) for clip in clips]
    names = [path.rpartition(os.sep)[2] for path in paths]
    if len(set(names)) < len(set(paths)):
        shared = os.path.commonprefix(paths).rfind(os.sep) + 1  # noqa: RUF071
        names = [path[shared:] for path in paths]
    return _numbered(names)


def labels(names: Sequence[object], room: int) -> list[str]:
    """No wider than `room` letters, cut where that keeps the most of them distinct."""
    texts = [printable(str(name)) for name in names]
    if all(width_of(text) <= room for text in texts):
        return texts
    if all(map(looks_like_video, texts)) and len({text.rpartition(".")[2] for text in texts}) == 1:
        texts = [text.rpartition(".")[0] for text in texts]
    shares = (0.35, 0.5, 0.2, 0.65, 0.0, 0.8, 1.0)
    cuts = [[_elided(text, room, share) for text in texts] for share in shares]
    start = len(os.path.commonprefix(texts))  # noqa: RUF071
    if start > 8 and len(set(texts)) > 1:
        cuts.append([_elided("…" + text[start - 4 :], room, 0.5) for text in texts])
    return _numbered(max(cuts, key=lambda cut: len(set(cut))))


def label(name: object, room: int) -> str:
    return _elided(printable(str(name)), room, 0.4)


def _elided(text: str, room: int, head_share: float) -> str:
    if width_of(text) <= room:
        return text
    kept = (room - 1) * len(text) // width_of(text)
    head = round(kept * head_share)
    start, end = text[:head], text[len(text) - kept + head :]
    # The rest of a number would pass for a whole one: 5000 of 15000.
    if text[head].isdigit():
        start = start.rstrip(digits)
    if text[-len(end) - 1].isdigit():
        end = end.lstrip(digits)
    return f"{start}…{end}" if start or end else f"{text[:kept]}…"


def _numbered(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
