"""A ladder's hull, the curve through it, and the area under that (Robitza et al., QoMEX 2021)."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, notice
from .._base.numbers import Floats, Integers, Scale, is_constant
from .._base.wording import counted, listed
from .._tables.score_table import ScoreTable
from .maps import fit_sigmoids, sigmoid

_FEWEST_FOR_SIGMOID = 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)
_INVERSE_POINTS = 400


@dataclass(frozen=True, eq=False)
class Curve:
    """Score against bitrate: a sigmoid (lo, hi, k, m) in log10(bitrate), or else the hull itself."""

    bitrate: Floats
    score: Floats
    parameters: Floats | None

    def __call__(self, bitrate: Floats) -> Floats:
        if self.parameters is None:
            return np.interp(bitrate, self.bitrate, self.score)
        return sigmoid(np.log10(bitrate), self.parameters)


class Curves:
    """A curve for each source and codec. `members` has the rows of `encodes` of each, by rising bitrate."""

    def __init__(
        self, encodes: pd.DataFrame, scored: ScoreTable, lower_is_better: bool, warnings: list[Notice]
    ) -> None:
        self._sign, self._warnings = -1 if lower_is_better else 1, warnings
        self.encodes = self._with_two_bitrates(encodes, scored.label)
        bitrate, score = self.encodes["bitrate"].to_numpy(), self.encodes["score"].to_numpy()
        groups = sorted(self.encodes.groupby(["source", "codec"]).indices.items())
        self.members = {key: rows[np.argsort(bitrate[rows], kind="stable")] for key, rows in groups}
        self._bitrates = np.array([bitrate[rows[[0, -1]]] for rows in self.members.values()])
        trend = self._sign * np.sign([score[rows[-1]] - score[rows[0]] for rows in self.members.values()])
        if (trend < 0).mean() > 0.5:
            remedy = "leave out" if lower_is_better else "if less is better, give"
            raise Error(
                f"{scored.label}: {scored.column} gets worse as the bitrate rises in most ladders; "
                f"{remedy} `lower_is_better`"
            )
        hulls = [rows[hull(bitrate[rows], self._sign * score[rows])] for rows in self.members.values()]
        self.encodes["on_hull"] = np.isin(np.arange(len(bitrate)), np.concatenate(hulls))
        # A metric without a scale gets room on both sides, which keeps the fit finite.
        scale = scored.scale or (score.min() - np.ptp(score), score.max() + np.ptp(score))
        self.fitted = fit_curves([(bitrate[rows], score[rows]) for rows in hulls], scale)

    def share_bitrates(self) -> bool:
        return bool(self._bitrates[:, 0].max() < self._bitrates[:, 1].min())

    def areas(self, axis: str) -> tuple[pd.DataFrame, dict[str, Scale | None]]:
        """A row per curve, and the `bitrate_range` and `score_range` over which its area is taken."""
        spans = self._spans(axis)
        starts_last, ends_first = int(spans[:, 0].argmax()), int(spans[:, 1].argmin())
        low, high, keys = float(spans[starts_last, 0]), float(spans[ends_first, 1]), list(self.members)
        if low >= high:
            other_axis = "" if axis == "quality" else 'compare at equal quality with `axis="quality"`, '
            raise Error(
                f"the ladders have no {'score' if axis == 'quality' else 'bitrate'} range in common: "
                f"{_named([keys[ends_first]])} ends at {high:g} and {_named([keys[starts_last]])} starts at "
                f"{low:g}; add encodes that overlap, {other_axis}or leave a source out with `exclude`"
            )
        table = self._table(*self._areas(self.fitted, low, high, axis))
        if axis != "quality":
            return table, {"bitrate_range": (low, high), "score_range": None}
        bitrates = self._bitrates.min(), self._bitrates.max()
        return table, {"bitrate_range": bitrates, "score_range": (low, high)}

    def merit_without(self, source: str, axis: str) -> pd.DataFrame | None:
        """The other curves' unscaled `compressibility`, if leaving `source` out widens the common range."""
        spans, kept = self._spans(axis), np.array([key[0] != source for key in self.members])
        low, high = spans[kept, 0].max(), spans[kept, 1].min()
        if (low, high) == (spans[:, 0].max(), spans[:, 1].min()):
            return None
        merit = self._areas(list(compress(self.fitted, kept)), low, high, axis)[1]
        others = pd.DataFrame(compress(self.members, kept), columns=["source", "codec"])
        return others.assign(compressibility=merit)

    def _spans(self, axis: str) -> Floats:
        if axis == "quality":
            return np.sort([curve(curve.bitrate[[0, -1]]) for curve in self.fitted])
        return self._bitrates

    def _areas(self, curves: list[Curve], low: float, high: float, axis: str) -> tuple[Floats, Floats]:
        """The areas, and their merit, which rises with compressibility."""
        if axis == "quality":
            areas = np.array([bitrate_needed(curve, low, high) for curve in curves])
            return areas, -np.log(areas)
        areas = np.array([area(curve, low, high, axis) for curve in curves])
        return areas, self._sign * areas

    def _with_two_bitrates(self, encodes: pd.DataFrame, label: str) -> pd.DataFrame:
        is_single = encodes.groupby(["source", "codec"])["bitrate"].transform("nunique") < 2
        if is_single.all():
            raise Error(
                f"{label}: no source has scored encodes at two bitrates with one codec, so there is no "
                "ladder; check the columns of source, codec and bitrate"
            )
        if single := sorted(set(encodes[is_single][["source", "codec"]].itertuples(index=False, name=None))):
            message = f"left out {counted(len(single), 'ladder')} with only one bitrate: {_named(single)}"
            self._warnings.append(notice("single-bitrate", message))
        return encodes[~is_single].reset_index(drop=True)

    def _table(self, areas: Floats, merit: Floats) -> pd.DataFrame:
        members, fitted, warnings = self.members, self.fitted, self._warnings
        curves = pd.DataFrame(list(members), columns=["source", "codec"])
        curves["area"] = areas
        if is_constant(merit):
            curves["compressibility"] = np.nan
            cause = "there is only one ladder" if len(areas) == 1 else "all areas are equal"
            warnings.append(
                notice("no-spread", f"{cause}, so there is nothing to scale from 0 to 1; use the area")
            )
        else:
            curves["compressibility"] = (merit - merit.min()) / np.ptp(merit)
        curves["encodes"] = [len(rows) for rows in members.values()]
        curves["hull_points"] = [len(curve.bitrate) for curve in fitted]
        curves["fit"] = ["interpolated" if curve.parameters is None else "sigmoid" for curve in fitted]
        curves[["lo", "hi", "k", "m"]] = [
            np.full(4, np.nan) if c.parameters is None else c.parameters for c in fitted
        ]
        curves["fit_rmse"] = [np.sqrt(np.mean((curve(curve.bitrate) - curve.score) ** 2)) for curve in fitted]
        if short := [key for key, curve in zip(members, fitted, strict=True) if curve.parameters is None]:
            message = (
                f"interpolated instead of fitting a sigmoid for {counted(len(short), 'ladder')} with under "
                f"{_FEWEST_FOR_SIGMOID} hull points: {_named(short)}"
            )
            warnings.append(notice("interpolated", message))
        if (per_source := curves.groupby("source").size()).min() < curves["codec"].nunique():
            lacking = listed(per_source.index[per_source < curves["codec"].nunique()], 3)
            message = (
                f"not every codec has a ladder for {lacking}, so means over the codecs compare only roughly"
            )
            warnings.append(notice("missing-ladders", message))
        return curves


def _named(ladders: list[tuple[str, str]]) -> str:
    return listed([f"{source} ({codec})" for source, codec in ladders], 3)


def hull(bitrate: Floats, score: Floats) -> Integers:
    """The points of the upper convex hull on linear axes, from the lowest bitrate to the best score."""
    x, y = bitrate.tolist(), score.tolist()
    kept: list[int] = []
    for c in np.lexsort((-score, bitrate)).tolist():
        if kept and y[c] <= y[kept[-1]]:
            continue
        while len(kept) > 1:
            a, b = kept[-2:]
            if (y[b] - y[a]) * (x[c] - x[a]) > (y[c] - y[a]) * (x[b] - x[a]):
                break
            kept.pop()
        kept.append(c)
    return np.array(kept)


def fit_curves(hulls: list[tuple[Floats, Floats]], scale: Scale) -> list[Curve]:
    """A curve through each hull. Hulls of one size are fitted together."""
    sizes = np.array([len(bitrate) for bitrate, _ in hulls])
    parameters: dict[int, Floats] = {}
    for size in np.unique(sizes[sizes >= _FEWEST_FOR_SIGMOID]):
        rows = np.flatnonzero(sizes == size).tolist()
        points = np.array([hulls[row] for row in rows])
        parameters |= zip(rows, fit_sigmoids(np.log10(points[:, 0]), points[:, 1], scale), strict=True)
    return [Curve(*points, parameters.get(row)) for row, points in enumerate(hulls)]


def area(curve: Curve, low: float, high: float, axis: str) -> float:
    """The curve's mean from bitrate `low` to `high`, in score units."""
    # Integrating between the corners keeps an interpolated hull exact.
    corners = curve.bitrate if curve.parameters is None else np.empty(0)
    edges = np.log([low, *corners[(corners > low) & (corners < high)], high])
    widths = np.diff(edges)[:, None]
    bitrate = np.exp(edges[:-1, None] + widths * (_NODES + 1) / 2).ravel()
    weights = (widths * _WEIGHTS).ravel() * (bitrate if axis == "linear" else 1)
    return float(curve(bitrate) @ weights / weights.sum())


def bitrate_needed(curve: Curve, low: float, high: float) -> float:
    """The geometric mean of the bitrates at which the curve reaches the scores from `low` to `high`."""
    bitrate = np.union1d(np.geomspace(curve.bitrate[0], curve.bitrate[-1], _INVERSE_POINTS), curve.bitrate)
    score = curve(bitrate)
    rising = np.argsort(score, kind="stable")
    wanted = low + (high - low) * (_NODES + 1) / 2
    return float(np.exp(np.interp(wanted, score[rising], np.log(bitrate[rising])) @ _WEIGHTS / 2))
