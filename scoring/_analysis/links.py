"""Mapping every test onto a reference, directly or through other tests (Pitrey et al.)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._base.errors import Error
from .._base.numbers import Floats, Integers, Scale, is_constant
from .._base.wording import counted, listed
from .._tables.score_table import ScoreTable
from .._tables.stimuli import Identities
from .maps import Map, can_fit, fit_map, left_out_errors

MAPPINGS = ("offset", "linear", "cubic")
_NEEDS = {"offset": "2 of them", "linear": "3 that differ in score", "cubic": "5, with 4 different scores"}


@dataclass(frozen=True, eq=False)
class Link:
    """A test's map onto the reference's scale, fitted on its common set with the test `via`.

    `target` is what `via` says of the common set, already on the reference's scale.
    """

    via: str
    rows: Integers
    via_rows: Integers
    score: Floats
    target: Floats
    map: Map


class Network:
    """The tests, and which pairs of them share enough stimuli to be mapped onto each other."""

    def __init__(self, tests: dict[str, ScoreTable], identities: Identities, mapping: str) -> None:
        self._tests, self._mapping = tests, mapping
        self._simplest = "offset" if mapping == "auto" else mapping
        self._shared: dict[tuple[str, str], tuple[Integers, Integers]] = {}
        self._usable: set[tuple[str, str]] = set()
        for one, other in combinations(tests, 2):
            rows, other_rows = identities.common(one, other)
            self._shared[one, other], self._shared[other, one] = (rows, other_rows), (other_rows, rows)
            if all(
                _allows(self._simplest, x) for x in (tests[one].score[rows], tests[other].score[other_rows])
            ):
                self._usable |= {(one, other), (other, one)}

    def links_to(self, reference: str) -> dict[str, Link]:
        """A link for every other test: by the fewest steps, and among those by the largest common set."""
        links: dict[str, Link] = {}
        reached = [reference]
        while reached:
            previous, reached = reached, []
            for name in self._tests:
                options = [via for via in previous if (name, via) in self._usable]
                if options and name != reference and name not in links:
                    sizes = [len(self._shared[name, via][0]) for via in options]
                    links[name] = self._link(name, options[int(np.argmax(sizes))], links)
                    reached.append(name)
        if apart := [name for name in self._tests if name != reference and name not in links]:
            raise self._no_common_set(apart, [reference, *links])
        return links

    def _link(self, name: str, via: str, links: dict[str, Link]) -> Link:
        rows, via_rows = self._shared[name, via]
        score, target = self._tests[name].score[rows], self._tests[via].score[via_rows]
        if via in links:
            target = links[via].map(target)
        kind = self._mapping
        if kind == "auto":
            errors = cross_validated(score, target)
            # The simplest wins a tie, also one that rounding has broken.
            kind = next(k for k in errors if errors[k] <= min(errors.values()) + 1e-9 * np.ptp(target))
        return Link(via, rows, via_rows, score, target, fit_map(kind, score, target))

    def _no_common_set(self, apart: list[str], together: list[str]) -> Error:
        pairs = [(one, other) for one in apart for other in together]
        one, other = max(pairs, key=lambda pair: len(self._shared[pair][0]))
        if shared := len(self._shared[one, other][0]):
            return Error(
                f"{one}: too small a common set: it shares {counted(shared, 'stimulus')} with {other}, and "
                f"the {self._simplest} map needs {_NEEDS[self._simplest]}; add common stimuli"
                + ("" if self._simplest == "offset" else ", or choose a simpler --map")
            )
        return Error(
            f"{listed(apart)}: no common set with {listed(together)}: its stimuli are named like "
            f"{self._tests[one].names[0]!r}, and theirs like {self._tests[other].names[0]!r}; "
            "name common stimuli alike, or match them by other columns with --key"
        )


def cross_validated(score: Floats, target: Floats) -> dict[str, float]:
    """The leave-one-out RMSE of each kind of map that the common set allows."""
    return {kind: rms(left_out_errors(kind, score, target)) for kind in MAPPINGS if _allows(kind, score)}


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def scale_of(test: ScoreTable) -> Scale:
    return test.scale or (float(test.score.min()), float(test.score.max()))


def out_of_scale(score: Floats, scale: Scale) -> int:
    slack = 1e-9 * (scale[1] - scale[0])
    return int(((score < scale[0] - slack) | (score > scale[1] + slack)).sum())


def _allows(kind: str, score: Floats) -> bool:
    return can_fit(kind, score) and (kind == "offset" or not is_constant(score))
