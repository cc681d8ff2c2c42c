"""Putting several tests on one scale through the stimuli that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.documents import plain
from .._base.errors import Notice, SettingsError, check_choice
from .._base.numbers import Scale, evenly
from .._base.wording import listed
from .._tables.score_table import ScoreTable
from .._tables.stimuli import Identities, identify
from .conditions import compare_conditions
from .inputs import ScoresLike, score_table
from .links import MAPPINGS, Link, Network, out_of_scale, scale_of
from .merge import map_tests, merge
from .planning import error_by_size, propose_common_set
from .validation import cautions, crowding_beside, validate

_MOST_POINTS = 2000


@dataclass(frozen=True)
class AlignSettings:
    mapping: str = "linear"
    reference: str | None = None
    key: tuple[str, ...] = ()
    common: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("map", self.mapping, (*MAPPINGS, "auto"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Alignment:
    """What `align` found.

    `stimuli` has the merged scores, ready for `correlate` and `compressibility`; `mapped` has each test's
    own scores on the same scale. `tests` has a row per map, and `candidates` one per possible reference.
    """

    reference: str
    scale: Scale
    candidates: pd.DataFrame
    tests: pd.DataFrame
    stimuli: pd.DataFrame
    mapped: dict[str, pd.DataFrame]
    settings: AlignSettings
    simulated: bool
    warnings: tuple[Notice, ...]
    _scores: dict[str, ScoreTable]
    _links: dict[str, Link]
    _identities: Identities

    def __repr__(self) -> str:
        label = " of simulated votes" if self.simulated else ""
        return (
            f"<Alignment{label}: {len(self.tests)} tests onto {self.reference}, {len(self.stimuli)} stimuli>"
        )

    def compare(self, first: str, second: str, *, margin: float | None = None) -> dict[str, Any]:
        """Welch's t-test between two conditions, on one mapped score per source.

        A condition is a value of the column of conditions, or a part of the stimuli's names (`*` and `?` are
        wild). `TEST:` in front keeps to one test. `margin`, in score units, adds a test of equivalence.
        """
        return compare_conditions(self.stimuli, self.mapped, first, second, margin)

    def propose(self, size: int) -> pd.DataFrame:
        """`size` stimuli to put into the next test as its common set."""
        return propose_common_set(self.stimuli, size)

    def error_by_size(self) -> pd.DataFrame:
        """Per test, the median and 90th percentile of the error that smaller common sets would give."""
        return error_by_size(self._links)

    def to_dict(self) -> dict[str, Any]:
        """What `clipgauge align` writes as JSON."""
        return {
            "simulated": self.simulated,
            "method": self.stimuli.attrs["method"],
            "scale": list(self.scale),
            "settings": plain(asdict(self.settings)),
            "reference": self.reference,
            "candidates": plain(self.candidates),
            "tests": [row | plain(self._details(row["name"])) for row in plain(self.tests)],
            "stimuli": plain(self.stimuli),
            "warnings": list(self.warnings),
        }

    def _details(self, name: str) -> dict[str, Any]:
        test, link, ids = self._scores[name], self._links.get(name), self._identities.ids
        shared = np.concatenate([ids[other] for other in ids if other != name])
        common = link.rows if link else np.flatnonzero(np.isin(ids[name], shared))
        details = {
            "scale": scale_of(test),
            "crowding": crowding_beside(test, common),
            "scores": np.sort(self.mapped[name]["score"].to_numpy())[evenly(len(test.score), _MOST_POINTS)],
            "map": None,
            "common_set": None,
        }
        if link:
            drawn = np.argsort(link.score, kind="stable")[evenly(len(link.rows), _MOST_POINTS)]
            details["map"] = link.map.to_dict((test.score.min(), test.score.max()))
            details["common_set"] = {
                "stimulus": [self._identities.names[row] for row in ids[name][link.rows[drawn]]],
                "score": link.score[drawn],
                "mapped": link.map(link.score[drawn]),
                "target": link.target[drawn],
            }
        return details


def align(
    tests: Mapping[str, ScoresLike] | Sequence[ScoresLike],
    *,
    reference: str | None = None,
    mapping: str = AlignSettings.mapping,
    key: Sequence[str] = (),
    common: Sequence[str] = (),
    scale: Scale | None = None,
    score_column: str | None = None,
) -> Alignment:
    """Map the scores of several tests onto one of them, and merge them.

    Each test is the result of `recover`, or a table with a name and a score per stimulus. The `reference` is
    by default the test that leaves the fewest mapped scores outside its scale. `mapping` is `offset`,
    `linear`, `cubic`, or `auto` for the lowest leave-one-out error. Stimuli are matched by name, or by the
    columns `key`. `common` limits the matching to some sources, or to names that fit one of its patterns.
    """
    settings = AlignSettings(mapping, reference, _texts(key), _texts(common))
    scores = {
        name: score_table(t, name, column=score_column, scale=scale) for name, t in _named(tests).items()
    }
    if reference is not None and reference not in scores:
        raise SettingsError(f"no test {reference!r} to be the reference; choose from {listed(scores, 20)}")
    identities = identify(scores, settings.key, settings.common)
    network = Network(scores, identities, mapping)
    options = {name: network.links_to(name) for name in scores}
    outside = {
        name: sum(
            out_of_scale(link.map(scores[t].score), scale_of(scores[name])) for t, link in links.items()
        )
        for name, links in options.items()
    }
    # Of equals, the one that needs the fewest chains; then the first.
    reference = reference or min(
        scores, key=lambda name: (outside[name], sum(link.via != name for link in options[name].values()))
    )
    links, scale = options[reference], scale_of(scores[reference])
    rows = {name: validate(name, link, scores, scale) for name, link in links.items()}
    warnings = [warning for test in scores.values() for warning in (*test.warnings, *test.scale_warnings())]
    warnings += [*identities.warnings, *cautions(rows, links, scores)]
    table = [rows.get(name) or _reference_row(name, links, rows) for name in scores]

    mapped = map_tests(scores, links, identities)
    stimuli = merge(mapped, identities, warnings)
    simulated = any(test.simulated for test in scores.values())
    methods = {test.method for test in scores.values()}
    stimuli.attrs = {
        "scale": scale,
        "simulated": simulated,
        "method": methods.pop() if len(methods) == 1 else None,
    }
    return Alignment(
        reference=reference,
        scale=scale,
        candidates=pd.DataFrame(list(outside.items()), columns=["reference", "out_of_scale"]),
        tests=pd.DataFrame(table).assign(stimuli=[len(test.names) for test in scores.values()]),
        stimuli=stimuli,
        mapped=mapped,
        settings=settings,
        simulated=simulated,
        warnings=tuple(warnings),
        _scores=scores,
        _links=links,
        _identities=identities,
    )


def _texts(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def _named(tests: Mapping[str, ScoresLike] | Sequence[ScoresLike]) -> dict[str, ScoresLike]:
    if isinstance(tests, Sequence) and not isinstance(tests, str):
        tests = {f"test_{number}": test for number, test in enumerate(tests, 1)}
    if not isinstance(tests, Mapping) or len(tests) < 2:
        raise SettingsError("alignment needs two tests or more; give one file or table for each")
    return {str(name): test for name, test in tests.items()}


def _reference_row(name: str, links: dict[str, Link], rows: dict[str, dict[str, Any]]) -> dict[str, Any]:
    shared = np.unique(np.concatenate([link.via_rows for link in links.values() if link.via == name]))
    identity = {"slope": 1.0, "intercept": 0.0, "rmse": 0.0, "cv_rmse": 0.0, "out_of_scale": 0}
    return dict.fromkeys(next(iter(rows.values()))) | identity | {"name": name, "common": len(shared)}
