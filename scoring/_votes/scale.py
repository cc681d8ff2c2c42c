"""The rating scale, the codes for a missing vote, and votes that are neither."""

import math
from collections.abc import Callable

import numpy as np

from .._base.errors import DoubtError, Notice, Remedy, notice
from .._base.numbers import Floats, Mask, Scale
from .._base.wording import scale_text
from .._tables.vocabulary import COMMON_SCALES, USUAL_SCALES
from .grouping import by_stimulus, ratio
from .model import Votes

Place = Callable[[int], str]

USUAL_CODES = (-99999, -9999, -999, -99, -9, -1, 99, 999, 9999, 99999)
_FEW = 0.02  # of the votes. So few beyond a common scale are more likely slips than the ends of a longer one
_LOW_END = 0.15  # of a slider. True zeros have other votes near them
_SHORTEST_SPAN, _LONGEST_GRADED = 4, 11  # from 1 to 5, and the top of the longest scale of grades
_FAR_BELOW, _FAR_ABOVE = 3, 4  # spans of the votes, from which a usual code is no vote
_NEAR_THE_BOTTOM = -70  # with votes below this, -99 is one too
_SLIDER_SPAN, _SLIDER_LOW = 20, 10  # votes that are closer together and lower are on no scale up to 100
_ENOUGH_VOTES, _ENOUGH_FOR_ENDS = 10, 50  # to show a scale; to show whether it goes on to 10
_CLEARLY_LOWER = 0.6  # deviations of the stimuli's means
_PLAUSIBLY_LONGER = 3  # times the scale that most votes use


def missing_codes(votes: Votes, keep: Mask, place: Place) -> list[float]:
    """The usual codes among the votes that cannot be votes themselves."""
    distinct = np.unique(votes.values[keep])
    suspects = distinct[np.isin(distinct, USUAL_CODES)].tolist()
    rest = distinct[~np.isin(distinct, suspects)]
    if not len(rest):
        return []
    low, high = rest[0], rest[-1]
    span = max(high - low, _SHORTEST_SPAN)
    lowest = max(low - _FAR_BELOW * span, -1) if low >= 0 else low - _FAR_BELOW * span
    highest = high + _FAR_ABOVE * max(span, high)
    codes = [code for code in suspects if not lowest <= code <= highest]
    keep = keep & ~np.isin(votes.values, codes)
    if -1 in suspects and low >= 0 and high > 3:
        if low >= 1 and high <= _LONGEST_GRADED:
            codes.append(-1)
        elif not _is_given_to_poor_stimuli(votes, keep, -1):
            raise _doubt(votes, keep & (votes.values == -1), place, (-1, math.ceil(high)))
    if -99 in suspects and -99 not in codes and low > _NEAR_THE_BOTTOM:
        raise _doubt(votes, votes.values == -99, place, (-100, 100))
    return sorted(codes)


def settle_scale(votes: Votes, keep: Mask, place: Place, stated: Scale | None) -> tuple[Scale, list[Notice]]:
    """The stated scale or the one that the votes suggest. A vote outside it is refused."""
    values = votes.values[keep]
    if stated:
        _refuse_outside(votes, keep, place, stated, "")
        return stated, []
    distinct, counts = np.unique(values, return_counts=True)
    for scale in COMMON_SCALES:
        if _has_strays(distinct, counts, scale):
            _refuse_outside(votes, keep, place, scale, " that the other votes use")
    low, high = float(distinct[0]), float(distinct[-1])
    whole = (distinct == np.round(distinct)).all()
    # 0 is a common code for a missing vote, and also the end of some scales.
    from_one = low == 0 and len(distinct) > 2 and distinct[1] >= 1 and 5 <= high <= 9
    apart = low == 0 and high > 9 and counts[0] > max(2, counts[1:][distinct[1:] <= _LOW_END * high].sum())
    if (from_one or apart) and not _is_given_to_poor_stimuli(votes, keep, 0):
        raise _doubt(votes, keep & (votes.values == 0), place, _holding(low, high))
    on_a_slider = high - low > _SLIDER_SPAN or low > _SLIDER_LOW
    for bottom, top in USUAL_SCALES:
        fills = high - low >= (top - bottom) / 3 or bottom >= 0
        if bottom <= low and high <= top and (whole or fills) and (top < 100 or on_a_slider):
            return (float(bottom), float(top)), []
    own = (float(math.floor(low)), float(max(math.ceil(high), math.floor(low) + 1)))
    message = f"the votes fit no usual scale, so their range, {scale_text(own)}, stands in; give the `scale`"
    return own, [notice("unusual-scale", message)]


def _has_strays(distinct: Floats, counts: np.ndarray, scale: Scale) -> bool:
    """Whether the votes fill the scale, and the others look like slips or codes."""
    low, high = scale
    inside = (distinct >= low) & (distinct <= high)
    if inside.all() or inside.sum() < 3 or np.ptp(distinct[inside]) < 0.5 * (high - low):
        return False
    strays = distinct[~inside]
    gap = np.maximum(low - strays, strays - high)
    few = counts[~inside].sum() <= max(1, _FEW * counts.sum())
    if scale == (0, 100) and (strays < 0).all() and strays.min() >= -100:
        return False  # differences, as in DSCQS
    if (
        scale in ((0, 5), (1, 7))
        and counts.sum() < _ENOUGH_FOR_ENDS
        and distinct[0] >= 0
        and distinct[-1] <= 10
    ):
        return False  # too few votes to show the ends of a scale of ten
    if scale == (1, 5) and (strays == 0).all():
        return False  # judged by the stimuli that they are given to
    if (distinct[inside] * 2 != np.round(distinct[inside] * 2)).any():
        # Continuous values may trail off beyond a scale, as corrected or simulated ones do.
        ends = np.isin(scale, distinct).any() and len(strays) <= 2
        return bool(few and (ends or gap.min() > 0.5 * (high - low)))
    return bool(few or (len(strays) <= 2 and gap.min() > 1 and counts[inside].sum() >= _ENOUGH_VOTES))


def _is_given_to_poor_stimuli(votes: Votes, keep: Mask, value: float) -> bool:
    """Whether `value` is given to stimuli that others rate low too, as a true lowest vote would be."""
    stimuli = by_stimulus(votes)
    suspect, others = keep & (votes.values == value), keep & (votes.values != value)
    mean = stimuli.each(ratio(stimuli.sum(votes.values * others), stimuli.sum(others)))
    known = ~np.isnan(mean)
    if (suspect & known).sum() < 3:
        return False
    usual = mean[others]
    shortfall = usual.mean() - mean[suspect & known].mean()
    return bool(shortfall > usual.std() * max(_CLEARLY_LOWER, 2 / math.sqrt(suspect.sum())))


def _holding(low: float, high: float) -> Scale:
    fitting = (scale for scale in USUAL_SCALES if scale[0] <= low and high <= scale[1])
    return next(fitting, (math.floor(low), math.ceil(high)))


def _remedies(value: float, scale: Scale) -> list[Remedy]:
    return [
        Remedy({"missing": int(value) if value.is_integer() else value}, "if it stands for a missing vote"),
        Remedy({"scale": f"{scale[0]:g}:{scale[1]:g}"}, "if it is a vote"),
    ]


def _doubt(votes: Votes, suspect: Mask, place: Place, scale: Scale) -> DoubtError:
    first = int(np.argmax(suspect))
    value = float(votes.values[first])
    more = f" (and {suspect.sum() - 1:,} more)" if suspect.sum() > 1 else ""
    return DoubtError(
        f"{votes.origin}: {place(first)}{more}: {value:g} may be a vote, or a code for a missing one",
        _remedies(value, scale),
    )


def _refuse_outside(votes: Votes, keep: Mask, place: Place, scale: Scale, which: str) -> None:
    outside = np.flatnonzero(keep & ((votes.values < scale[0]) | (votes.values > scale[1])))
    if len(outside):
        value, values = float(votes.values[outside[0]]), votes.values[keep]
        more = f" (as are {len(outside) - 1:,} more)" if len(outside) > 1 else ""
        missing, wider = _remedies(value, holding := _holding(values.min(), values.max()))
        # A slip such as 44 does not make a scale of 1 to 5 one of 0 to 100.
        plausible = (
            np.ptp(holding) <= _PLAUSIBLY_LONGER * np.ptp(scale) or len(outside) > _FEW * len(values) + 1
        )
        raise DoubtError(
            f"{votes.origin}: {place(outside[0])}: the vote {value:g} is outside the scale of "
            f"{scale_text(scale)}{which}{more}",
            [missing, wider] if plausible else [missing],
            "correct it",
        )
