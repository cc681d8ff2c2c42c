"""What a reader of the scores should know about the test, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import Notice, notice
from .._base.numbers import Mask
from .._base.wording import counted, listed, scale_text
from .._votes.grouping import Groups, connected_parts, ratio
from .._votes.model import Votes
from .estimate import Estimate, Panel, correlations

_CROWDED_WIDTH = 0.25  # of the scale
_CROWDED_SHARE = 0.7  # of the stimuli
_ONE_SIDED_SHARE = 0.8
_ENOUGH_STIMULI = 10
_ENOUGH_VOTES, _FEWEST_VOTES = 8, 4  # fewer can be all equal by chance; the second is for a short test
_CONTRARY_SIGNIFICANCE = 2.0  # standard errors of a correlation below zero


@dataclass(frozen=True)
class Crowding:
    """The quarter of the scale that holds the most scores, and their share."""

    share: float
    low: float
    high: float
    crowded: bool


def crowding(scores: ArrayLike, scale: tuple[float, float]) -> Crowding:
    """How much of a test sits in one quarter of its scale. Scores spread evenly give a share near 0.25."""
    values = np.asarray(scores, dtype=float)
    values = np.sort(values[np.isfinite(values)])
    if not len(values):
        return Crowding(0.0, *scale, False)
    span = scale[1] - scale[0]
    if scale[0] == -scale[1] and max(np.mean(values >= 0), np.mean(values <= 0)) >= _ONE_SIDED_SHARE:
        span /= 2  # differences from a reference are meant to fall on one side of 0
    ends = np.searchsorted(values, values + _CROWDED_WIDTH * span, side="right")
    first = int(np.argmax(ends - np.arange(len(values))))
    share = float(ends[first] - first) / len(values)
    crowded = share >= _CROWDED_SHARE and len(values) >= _ENOUGH_STIMULI
    return Crowding(share, float(values[first]), float(values[ends[first] - 1]), crowded)


def diagnose(votes: Votes, estimate: Estimate, on_the_scale: bool) -> Iterator[Notice]:
    panel = Panel.of(votes)
    yield from _unestimated(votes, estimate, panel.subjects)
    if not votes.anonymous:
        yield from _odd_subjects(votes, panel)
        yield from _separate_groups(votes, panel.stimuli, panel.subjects)
    if on_the_scale and (crowd := crowding(estimate.score, votes.scale)).crowded:
        yield notice(
            "crowded-scale",
            f"{crowd.share:.0%} of the stimuli score between {crowd.low:.2f} and {crowd.high:.2f} "
            f"on a scale of {scale_text(votes.scale)}: subjects tend to spread such a crowd out and push the "
            "rest away (spacing bias), which no method corrects; compare tests through a common set",
        )
    if not estimate.converged:
        yield notice(
            "no-convergence",
            f"the scores were still moving after {estimate.iterations} rounds, so their last digits "
            "are uncertain; more stimuli in common between subjects would settle them",
        )


def _unestimated(votes: Votes, estimate: Estimate, subjects: Groups) -> Iterator[Notice]:
    if (unscored := estimate.votes == 0).any():
        yield notice(
            "no-score",
            f"no score for {named(votes.stimuli, unscored, 'stimulus')}, rated only by rejected subjects",
        )
    if (single := estimate.votes == 1).any():
        yield notice(
            "single-vote-stimulus",
            f"no interval for {named(votes.stimuli, single, 'stimulus')} with only one vote",
        )
    explained = any(warning["code"] == "exact-fit" for warning in estimate.warnings)
    if not explained and (unknown := np.isnan(estimate.half_width) & (estimate.votes > 1)).any():
        yield notice(
            "no-interval",
            f"no interval for {named(votes.stimuli, unknown, 'stimulus')}: the subjects gave too "
            'few votes to tell bias from noise; `method="mos"` needs no bias',
        )
    if "bias" in estimate.subjects and (once := subjects.count == 1).any():
        yield notice(
            "single-vote-subject",
            f"no inconsistency and no interval of the bias for "
            f"{named(votes.subjects, once, 'subject')} with only one vote",
        )


def constant_subjects(panel: Panel) -> Mask:
    """Those who gave too many equal votes, and no other, for it to be chance."""
    u, stimuli, subjects = panel
    return subjects.unanimous(u)[0] & (subjects.count >= min(_ENOUGH_VOTES, max(stimuli.size, _FEWEST_VOTES)))


def _odd_subjects(votes: Votes, panel: Panel) -> Iterator[Notice]:
    if (flat := constant_subjects(panel)).any():
        yield notice(
            "constant-subject",
            f"{named(votes.subjects, flat, 'subject')} always gave the same vote; "
            "check that these are real votes",
        )
    correlation, pairs = _correlation_with_others(panel)
    if (contrary := correlation * np.sqrt(np.maximum(pairs - 1, 0)) < -_CONTRARY_SIGNIFICANCE).any():
        yield notice(
            "contrary-subject",
            f"{named(votes.subjects, contrary, 'subject')} voted against the others (correlation "
            f"down to {correlation[contrary].min():.2f}); check whether the scale was read upside down",
        )


def _correlation_with_others(panel: Panel) -> tuple[np.ndarray, ...]:
    """Pearson's r between a subject's votes and the mean of the other votes, and the number of pairs."""
    u, stimuli, subjects = panel
    others = ratio(stimuli.each(stimuli.sum(u)) - u, stimuli.each(stimuli.count - 1))
    if (stimuli.count < 2).any():
        shared = ~np.isnan(others)
        u, others, subjects = u[shared], others[shared], subjects.only(shared)
    return correlations(u, others, subjects), subjects.count


def _separate_groups(votes: Votes, stimuli: Groups, subjects: Groups) -> Iterator[Notice]:
    if subjects.sum(stimuli.index == 0).all():  # the usual case, and quick to see
        return
    firsts, sizes = np.unique(connected_parts(stimuli, subjects), return_counts=True)
    if len(firsts) > 1:
        groups = (f"{size} with {votes.subjects[i]}" for i, size in zip(firsts, sizes, strict=True))
        yield notice(
            "disconnected",
            f"the subjects form {len(firsts)} groups with no stimulus in common ({listed(groups)}): "
            "a difference between their scores may be a difference between the subjects",
        )


def named(names: tuple[str, ...], which: Mask, noun: str) -> str:
    """`2 subjects (s01, s07)`."""
    chosen = [names[k] for k in np.flatnonzero(which)]
    return f"{counted(len(chosen), noun)} ({listed(chosen)})"
