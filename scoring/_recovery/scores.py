"""The result of a recovery, and its document."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from .._base.documents import Saveable, column_lists, new_document, plain
from .._base.errors import Notice
from .._base.numbers import Scale
from .._votes.model import PairedVotes, Votes
from .document import COLLAPSED, ScoresDocument
from .settings import UNITS, Settings

_OPTIONAL_TABLES = ("differences", "sources", "methods", "agreement")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scores(Saveable):
    """What `recover` finds. Tables are DataFrames, in the order of the votes, with NaN for what is unknown.

    stimuli: `stimulus`, `score`, its 95% interval `ci_low` to `ci_high`, and the `votes` that it rests on.
    subjects: `subject`, `votes`, `bias` and `inconsistency` in points of the scale, `rejected`, and what
        else the method measures.
    attributes: a row per stimulus, with the columns that stood beside the votes. Paired comparisons have
        `source` (the scene), `condition` and `part`: only scores of one part are on one scale.
    fit: `nbic`, `mean_ci_length`, `iterations` and `converged`.
    collapsed: a few subjects got nearly all the weight. Conclude nothing from such scores.
    unit: None on the rating scale; else `JOD`, `logit` or `standard deviation`.
    scale: the rating scale. With a `unit`, a range that holds every interval.
    differences: of paired comparisons, `a` less `b` for each two stimuli of a part, with interval and `p`.
    sources: of the method `ambiguity`, each source's.
    methods: with `method="all"`, the table of `compare_methods`.
    groups, agreement: with `by`, each group's `Scores`, and the table of `agreement`.

    >>> scores = scoring.recover(scoring.read_votes([[5, 4, 3], [2, 1, 3]]), "mos")
    >>> scores.stimuli["score"].tolist()
    [4.0, 2.0]
    >>> scores.save("scores.json")
    >>> clipgauge.load("scores.json")
    [<Scores: mos, 2 stimuli, 3 subjects>]
    """

    stimuli: pd.DataFrame
    fit: dict[str, Any]
    settings: Settings
    votes: Votes | PairedVotes
    warnings: tuple[Notice, ...]
    differences: pd.DataFrame | None = None
    sources: pd.DataFrame | None = None
    methods: pd.DataFrame | None = None
    by: str | None = None
    groups: Mapping[str, "Scores"] = field(default_factory=dict)
    agreement: pd.DataFrame | None = None
    _subjects: Any
    _parts: np.ndarray | None = None
    _stored: ScoresDocument | None = field(default=None, init=False)

    @cached_property
    def subjects(self) -> pd.DataFrame:
        # On a laboratory's test the table costs a sixth of the recovery, and resampling never looks at it.
        return pd.DataFrame(self._subjects, copy=False)

    @property
    def attributes(self) -> pd.DataFrame:
        table = self.votes.attributes
        if self._parts is None:
            return table
        return table.assign(source=table["scene"].replace("", "all"), part=self._parts)

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def unit(self) -> str | None:
        return UNITS.get(self.method)

    @property
    def scale(self) -> Scale:
        if isinstance(self.votes, Votes) and not self.unit:
            return self.votes.scale
        end = float(math.floor(self.stimuli[["score", "ci_low", "ci_high"]].abs().max(axis=None)) + 1)
        return -end, end

    @property
    def simulated(self) -> bool:
        return self.votes.simulated

    @property
    def collapsed(self) -> bool:
        return any(warning["code"] == COLLAPSED for warning in self.warnings)

    def __repr__(self) -> str:
        label = " from simulated votes" if self.simulated else ""
        method = f"{self.method} (collapsed)" if self.collapsed else self.method
        return f"<Scores{label}: {method}, {len(self.stimuli)} stimuli, {len(self.subjects)} subjects>"

    def to_dict(self) -> ScoresDocument:
        """What `clipgauge mos` writes as JSON, in Python's own types, with None for what is unknown."""
        if self._stored:
            return plain(self._stored)
        votes = self.votes
        content = {
            "input": votes.origin,
            "description": votes.description,
            "simulated": votes.simulated,
            "anonymous": votes.anonymous,
            "collapsed": self.collapsed,
            "method": self.method,
            "unit": self.unit,
            "scale": self.scale,
            "settings": asdict(self.settings) | {"dmos": isinstance(votes, Votes) and votes.differential},
            "stimuli": self.stimuli,
            "subjects": self.subjects,
            "fit": self.fit,
            "attributes": column_lists(self.attributes),
            "votes": None,
            "warnings": self.warnings,
        }
        content |= {name: table for name in _OPTIONAL_TABLES if (table := getattr(self, name)) is not None}
        document = new_document("mos", content)
        document["votes"] = _vote_lists(votes)  # they are plain already, and may be millions
        if self.by is not None:
            document |= {
                "by": self.by,
                "groups": {name: group.to_dict() for name, group in self.groups.items()},
            }
        return document


def _vote_lists(votes: Votes | PairedVotes) -> dict[str, list[float]]:
    if isinstance(votes, PairedVotes):
        values, more = votes.outcomes, {"stimulus": votes.first_index, "other": votes.second_index}
    else:
        values, more = votes.values, {"stimulus": votes.stimulus_index, "scale": np.array(votes.scale)}
    whole = (values == values.round()).all()
    columns = more | {"subject": votes.subject_index, "value": values.astype(int) if whole else values}
    return {key: column.tolist() for key, column in columns.items()}


def scores_of_document(document: ScoresDocument) -> Scores:
    """The `Scores` that a checked document was made from. Their votes lack `labels`."""
    stimuli, subjects = (_frame(rows) for rows in (document["stimuli"], document["subjects"]))
    lists, settings = document["votes"], document["settings"]
    attributes = pd.DataFrame(document["attributes"], pd.Index(stimuli["stimulus"], name="stimulus"))
    common: dict[str, Any] = {
        "stimuli": tuple(stimuli["stimulus"]),
        "subjects": tuple(subjects["subject"]),
        "subject_index": np.array(lists["subject"], np.intp),
        "origin": document["input"],
        "description": document["description"],
        "simulated": document["simulated"],
        "anonymous": document.get("anonymous", False),
    }
    index, values, parts = np.array(lists["stimulus"], np.intp), np.array(lists["value"], float), None
    votes: Votes | PairedVotes
    if "other" in lists:
        parts, attributes = attributes["part"].to_numpy(), attributes.drop(columns=["source", "part"])
        other = np.array(lists["other"], np.intp)
        votes = PairedVotes(
            first_index=index, second_index=other, outcomes=values, attributes=attributes, **common
        )
    else:
        low, high = lists.get("scale", document["scale"])
        common |= {"scale": (low, high), "differential": settings["dmos"]}
        votes = Votes(stimulus_index=index, values=values, attributes=attributes, **common)
    untyped = cast(Mapping[str, Any], document)
    scores = Scores(
        stimuli=stimuli,
        fit={key: math.nan if value is None else value for key, value in document["fit"].items()},
        settings=Settings(settings["method"], settings["ci"], settings["skip_unanimous"]),
        votes=votes,
        warnings=tuple(document["warnings"]),
        by=document.get("by"),
        groups={name: scores_of_document(group) for name, group in untyped.get("groups", {}).items()},
        _subjects=subjects,
        _parts=parts,
        **{name: _frame(untyped[name]) for name in _OPTIONAL_TABLES if name in document},
    )
    object.__setattr__(scores, "_stored", document if "schema" in document else None)
    return scores


def _frame(rows: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.astype({name: float for name, column in table.items() if column.isna().all()})
