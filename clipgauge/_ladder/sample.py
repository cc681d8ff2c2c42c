"""Which excerpts stand for a long title."""

import numpy as np

from .._results.kinds.features import Result
from .._results.kinds.ladder import Excerpt

SHORTEST_SAMPLE = 2.0  # seconds

_EXCERPT_SECONDS = (1.0, 4.0)  # at least the worst second; longer ones need fewer key frames
_USUAL_EXCERPTS = 8
_RISKY_SHARE = 1 / 3  # of the excerpts
_LEAST_RISK = 1.0


def choose_excerpts(measured: Result, seconds: float, fps: float) -> list[Excerpt] | None:
    """First where the risk of banding is highest, then spread over the rest. None if the title is no longer.

    An excerpt lies within a shot if that is long enough. No shot gets a second one while another has none.
    """
    frames, budget = measured.video["frames"], round(seconds * fps)
    if budget >= frames:
        return None
    count = max(int(seconds / np.clip(seconds / _USUAL_EXCERPTS, *_EXCERPT_SECONDS) + 1e-9), 1)
    length = max(budget // count, 1)
    scores = np.nan_to_num(np.array([measured.frames["banding_risk"], measured.frames["cambi"]], float))
    risk = np.convolve(scores.max(axis=0), np.ones(length) / length, "valid")
    starts = np.arange(len(risk))
    cuts = np.array([shot["start_frame"] for shot in measured.shots or ()])
    shot = cuts.searchsorted(starts + length // 2, "right")
    spans_cut = cuts.searchsorted(starts, "right") != cuts.searchsorted(starts + length - 1, "right")
    spans_cut &= np.isin(shot, shot[~spans_cut])  # a shorter shot has no other choice

    chosen: dict[int, str] = {}

    def candidates() -> np.ndarray:
        is_free = np.all([abs(starts - start) >= length for start in chosen] or [starts >= 0], axis=0)
        is_new = ~np.isin(shot, shot[list(chosen)])
        preferences = is_free & is_new & ~spans_cut, is_free & ~spans_cut, is_free
        return next((starts[wanted] for wanted in preferences if wanted.any()), starts[:0])

    for _ in range(min(int(np.ceil(count * _RISKY_SHARE)), count)):
        if (free := candidates()).size and risk[free].max() >= _LEAST_RISK:
            chosen[int(free[risk[free].argmax()])] = "banding"
    others = count - len(chosen)
    for number in range(others):
        if (free := candidates()).size:
            middle = (number + 0.5) * frames / others - length / 2
            chosen[int(free[abs(free - middle).argmin()])] = "spread"
    times = [*measured.frames["time"], measured.video.get("duration")]
    return [
        {
            "start_frame": start,
            "end_frame": start + length,
            "start": times[start],
            "end": times[start + length],
            "chosen_for": reason,
            "banding_risk": float(risk[start]),
        }
        for start, reason in sorted(chosen.items())
    ]
