"""The design of a test: each stimulus's source and settings, and which stimuli differ in one thing only."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
import pandas as pd

from .._base.errors import SettingsError
from .._base.wording import listed
from .columns import column_for, columns_for, find_column, is_numeric, named_column, numbers
from .names import as_text, stem

# The settings that names spell out, by the role of a column that would hold them.
_IN_NAMES = {
    "codec": r"(?:lib)?[hx]\.?26[456]|hevc|avc|vvc|vp[89]|av1",
    "depth": r"\d+[ _-]?bits?",
    "height": r"\d+p(?:\d\d\d?)?|\d+x\d+|640_360|854_480|960_540|1280_720|1920_1080|2560_1440|3840_2160",
    "target_bitrate": r"\d+(?:\.\d+)?(?:k|kbps|mbps)",
    "fps": r"\d+(?:\.\d+)?(?:fps|hz)",
    "qp": r"qp?_?\d+",
    "crf": r"crf_?\d+",
}
_WHOLE = r"(?<![^\W_])(?:{})(?![^\W_])"
_CODING = "|".join([*_IN_NAMES.values(), r"hrc_?\d+"])
_WORD = re.compile(_WHOLE.format(_CODING) + r"|[^\W_]+", re.IGNORECASE)
_UNIT = re.compile(r"(qp|q|crf|hrc|)(\d+(?:\.\d+)?)(bits?|p|k|kbps|fps|hz|)")
_LAST_WORD = re.compile(r"(.*[^\W_])[\W_]+([^\W_]+)")
_TRAILING_NUMBERS = re.compile(r"(?:_\d+){2,}$")
_RATE = re.compile(r"[1-9]\d{2,4}")  # a bitrate or a height without its unit
_SOURCE_NUMBER = re.compile(r"(src|source|scene|clip|seq)\d+", re.IGNORECASE)
_METRIC = re.compile(r"vmaf|psnr|ssim|cambi|lpips", re.IGNORECASE)
_WILDCARDS = set("*?[")
_SEPARATORS = " _-./\\:"
_PLAIN = "(plain)"  # the condition of a stimulus that is named after its source alone
_LEAST_SHARED = 0.5  # of a condition's values of a column, for it to be a setting and not a measurement

Rows = list[int]


def sources_of(names: Sequence[str], attributes: pd.DataFrame, conditions: Sequence[str] = ()) -> list[str]:
    """From the column of sources; else each name up to its first coding detail or word of `conditions`."""
    if all(stated := _stated("source", attributes, len(names))):
        return stated
    marks = re.compile(_WHOLE.format("|".join([_CODING, *map(re.escape, conditions)])), re.IGNORECASE)
    heads = [
        next((head for piece in marks.split(name) if (head := piece.strip(_SEPARATORS))), None)
        or marks.sub("", name).strip(_SEPARATORS)
        for name in _bare(names)
    ]
    # Names such as `park_20_288_375` give their settings without units.
    unnumbered = [_TRAILING_NUMBERS.sub("", head) for head in heads]
    if len(set(heads)) == len(heads) and len(set(unnumbered)) > 1 and not conditions:
        heads = unnumbered
    shorter = _without_shared_endings(set(heads))
    return [source or shorter[head] or "(unnamed)" for source, head in zip(stated, heads, strict=True)]


def sources_and_conditions(names: Sequence[str], attributes: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Without a column of conditions, a condition is what the name has beside its source, if anything."""
    conditions = _stated("condition", attributes, len(names))
    if not all(conditions):
        named = zip(conditions, _bare(names), sources_of(names, pd.DataFrame()), strict=True)
        conditions = [own or name.replace(source, "", 1).strip(_SEPARATORS) for own, name, source in named]
    return sources_of(names, attributes), conditions


def _stated(role: str, attributes: pd.DataFrame, size: int) -> list[str]:
    header = column_for(role, attributes)
    return as_text(attributes[header]) if header else [""] * size


@dataclass(frozen=True)
class Condition:
    """The stimuli that are a value of `column`, or whose names hold the words of `name`."""

    name: str
    column: str | None
    rows: Rows


@dataclass(frozen=True)
class Pairing:
    """By source, the rows of the first and the second condition that differ in nothing else.

    `matched_on` is what was found equal. `unmatched` are columns that were not, and differ throughout.
    """

    pairs: dict[str, list[tuple[Rows, Rows]]]
    matched_on: list[str]
    unmatched: list[str]


class Design:
    """`settings` has, as text, the columns that describe the stimuli, and those that their names spell.

    has_parts: only stimuli with the same `part` are on one scale.
    """

    def __init__(self, names: list[str], attributes: pd.DataFrame, label: str, has_parts: bool) -> None:
        self.names, self.has_parts, self._attributes, self._label = names, has_parts, attributes, label
        self.sources = sources_of(names, attributes)
        self._words = [_words(name) for name in _bare(names)]
        aside = {*columns_for("source", attributes), "tests", *(["part"] if has_parts else [])}
        self.settings = {name: as_text(column) for name, column in attributes.items() if name not in aside}
        self._parts = as_text(attributes["part"]) if has_parts else [""] * len(names)
        spelled = _settings_in(self._words)
        if not spelled and (stated := column_for("condition", self.settings)):
            # The test's own conditions may spell what its names do not, as in `av1_10bit`.
            longer = [
                [*words, *_words(value)]
                for words, value in zip(self._words, self.settings[stated], strict=True)
            ]
            if spelled := _settings_in(longer):
                self._words = longer
        self.settings |= {
            role: found for role, found in spelled.items() if not find_column(role, self.settings)
        }
        self._coding = [name for role in _IN_NAMES if (name := find_column(role, self.settings))]

    def column(self, wanted: str) -> str:
        if wanted == "bitrate" and wanted not in self.settings:
            wanted = column_for("target_bitrate", self.settings) or wanted
        return named_column(wanted, self.settings, self._label)

    def factors(self) -> list[str]:
        """The settings that take several values within a source."""
        return list(filter(self.varies, self._coding))

    def varies(self, column: str) -> bool:
        return len(set(zip(self.sources, self.settings[column], strict=True))) > len(set(self.sources))

    def conditions(self, by: str | None) -> list[Condition]:
        """The values of a column; by default of that of conditions, or else all that follows the source."""
        column = self.column(by) if by else column_for("condition", self.settings)
        rows = defaultdict(list)
        for row, value in enumerate(self.settings[column] if column else self._conditions_in_names()):
            rows[value].append(row)
        return [Condition(value, column, found) for value, found in rows.items() if value]

    def named(self, first: str, second: str, by: str | None) -> tuple[Condition, Condition]:
        """Two values of one column, or else two parts of the names."""
        columns = [self.column(by)] if by else [*columns_for("condition", self.settings), *self._coding]
        columns += [] if by else [name for name in self.settings if self._is_setting(name)]
        for column in dict.fromkeys(columns):
            a, b = (Condition(name, column, self._valued(name, column)) for name in (first, second))
            if (a.rows and b.rows) or by:
                break
        else:
            a, b = self._in_names(first, second), self._in_names(second, first)
            words = [word for name in (first, second) for word in _words(name)]
            if a.rows and b.rows:
                self.sources = sources_of(self.names, self._attributes, words)
        for condition in (a, b):
            if not condition.rows:
                raise SettingsError(f"{self._label}: no stimulus has {condition.name!r}; {self._choices(by)}")
        if both := [self.names[row] for row in sorted(set(a.rows) & set(b.rows))]:
            raise SettingsError(
                f"{first} and {second} both select {listed(both, 3)}; make them more specific"
            )
        return a, b

    def pairing(self, a: Condition, b: Condition, match: Sequence[str], is_whole: bool) -> Pairing:
        """`match` names all the columns that must be equal. A whole condition leaves only the source."""
        if match or is_whole:
            wanted = [self.column(name) for name in match if name != "source" and not self._is_source(name)]
            return Pairing(self._pairs(a, b, wanted), ["source", *wanted], [])
        coding = [name for name in self._coding if a.column and name != a.column]
        is_own = a.column in columns_for("condition", self.settings)
        if is_own:  # what a test's own condition fixes is a part of it
            coding = [name for name in coding if len(self._values(name, a)) + len(self._values(name, b)) > 2]
        rest = {row: self._rest_of_name(row, side) for side in (a, b) for row in side.rows}
        is_spelled = all(len(rest[row]) < len(self._telling_words[row]) for row in rest)
        by_names = self._pairs(a, b, coding, rest)
        if is_spelled or not a.column:
            return Pairing(by_names, ["source", *coding, "name"], [])
        others = [name for name in self.settings if name not in (a.column, *self._coding)]
        others = [name for name in others if self._is_setting(name) or self._recurs(name, a, b)]
        apart = [name for name in others if not self._values(name, a) & self._values(name, b)]
        columns = coding + [name for name in others if name not in apart]
        # A column of conditions numbers the combinations of the others, so it is bound to differ.
        apart = [name for name in apart if not is_own and name not in columns_for("condition", apart)]
        if by_names:
            return Pairing(self._pairs(a, b, columns, rest), ["source", *columns, "name"], apart)
        return Pairing(self._pairs(a, b, columns), ["source", *columns], apart)

    def is_whole(self, condition: Condition) -> bool:
        """Whether this is a test's own condition, which says all that was done to a source."""
        is_own = condition.column is not None and condition.column in columns_for("condition", self.settings)
        return is_own and len({self.sources[row] for row in condition.rows}) == len(condition.rows)

    def _pairs(
        self, a: Condition, b: Condition, columns: list[str], words: dict[int, tuple[str, ...]] | None = None
    ) -> dict[str, list[tuple[Rows, Rows]]]:
        cells: dict[tuple[Hashable, ...], tuple[Rows, Rows]] = defaultdict(lambda: ([], []))
        for side, condition in enumerate((a, b)):
            for row in condition.rows:
                values = (self.settings[name][row].casefold() for name in columns)
                key = (self._parts[row], self.sources[row], words[row] if words else (), *values)
                cells[key][side].append(row)
        pairs = defaultdict(list)
        for cell in filter(all, cells.values()):
            pairs[self.sources[cell[0][0]]].append(cell)
        return dict(pairs)

    @cached_property
    def _telling_words(self) -> list[list[str]]:
        """Each name's words, less serial numbers: those that a single name has, if every name has one."""
        uses = Counter(word for words in self._words for word in set(words))
        kept = [[w for w in words if uses[w] > 1 or w.isalpha()] for words in self._words]
        are_numbered = all(len(short) < len(words) for short, words in zip(kept, self._words, strict=True))
        return kept if are_numbered and column_for("source", self._attributes) else self._words

    def _rest_of_name(self, row: int, condition: Condition) -> tuple[str, ...]:
        words = list(self._telling_words[row])
        for own in _pattern_words(condition.name):
            # The last, since a source may have been named after its own depth or size.
            if found := [at for at, word in enumerate(words) if _same(word, own) or fnmatchcase(word, own)]:
                del words[found[-1]]
        return tuple(words)

    def _conditions_in_names(self) -> list[str]:
        """The words that tell the stimuli of some source apart."""
        of_source = defaultdict(list)
        for source, words in zip(self.sources, self._telling_words, strict=True):
            of_source[source].append(set(words))
        telling = set().union(*(set.union(*sets) - set.intersection(*sets) for sets in of_source.values()))
        return [
            "_".join(word for word in Counter(words) - Counter(_words(source)) if word in telling) or _PLAIN
            for words, source in zip(self._telling_words, self.sources, strict=True)
        ]

    def _valued(self, value: str, column: str) -> Rows:
        cells = self.settings[column]
        fitting = {cell for cell in set(cells) if cell.casefold() == value.casefold()} or {
            cell for cell in set(cells) if cell and _same("_".join(_words(cell)), "_".join(_words(value)))
        }
        return [row for row, cell in enumerate(cells) if cell in fitting]

    def _in_names(self, text: str, other: str) -> Condition:
        if _WILDCARDS & set(text):
            fits = [fnmatchcase(name.casefold(), text.casefold()) for name in self.names]
        else:
            own, others = set(_words(text)), set(_words(other))
            # Beside `av1_grain`, `av1` stands for the encodes without it.
            fits = [
                bool(own) and own <= set(words) and not own < others <= set(words) for words in self._words
            ]
        return Condition(text, None, np.flatnonzero(fits).tolist())

    def _choices(self, by: str | None) -> str:
        columns = [self.column(by)] if by else self.factors()
        values = [listed(filter(None, dict.fromkeys(self.settings[name])), 6) for name in columns]
        known = "; ".join(values) or listed((found.name for found in self.conditions(None)), 8)
        return f"give values of a column, or words of names like {self.names[0]!r}" + (
            f" (there are: {known})" if known else ""
        )

    def _is_source(self, name: str) -> bool:
        return find_column(name, self._attributes) in columns_for("source", self._attributes)

    def _is_setting(self, name: str) -> bool:
        """A setting has no more values than a source has stimuli. A measurement or a serial number has."""
        column = self._attributes.get(name)
        if column is not None and is_numeric(column):
            values = numbers(column)[0]
            if _METRIC.search(name) or (values[np.isfinite(values)] % 1).any():
                return False
        return len(set(self.settings[name])) <= max(Counter(self.sources).values())

    def _recurs(self, name: str, a: Condition, b: Condition) -> bool:
        """Whether bitrates that each source has of its own, as in a per-title ladder, are in both."""
        own, other = ({(self.sources[row], self.settings[name][row]) for row in c.rows} for c in (a, b))
        is_bitrate = name in columns_for("bitrate", self.settings)
        return is_bitrate and len(own & other) >= _LEAST_SHARED * min(len(own), len(other))

    def _values(self, name: str, condition: Condition) -> set[str]:
        return {self.settings[name][row] for row in condition.rows}


def differ_in_settings(names: list[str], others: list[str]) -> list[str]:
    """The settings that vary among the first names or the others, and have other values in the two."""
    sides = [_settings_in([_words(name) for name in _bare(side)]) for side in (names, others)]
    values = {role: [set(side.get(role, [""])) for side in sides] for role in _IN_NAMES if role != "fps"}
    return [role for role, (a, b) in values.items() if a != b and len(a) + len(b) > 2 and "" not in a | b]


def _settings_in(names: list[list[str]]) -> dict[str, list[str]]:
    """By role, the last word of each name that gives it. A source may be named after its own depth."""
    words = {word for name in names for word in name}
    fitting = {role: set(filter(re.compile(pattern).fullmatch, words)) for role, pattern in _IN_NAMES.items()}
    return {
        role: [next(filter(found.__contains__, reversed(name)), "") for name in names]
        for role, found in fitting.items()
        if found
    }


def _bare(names: Sequence[str]) -> list[str]:
    """Without extensions, and without the folder that all are in."""
    paths = [name.replace("\\", "/") for name in names]
    first, last = min(paths), max(paths)
    start = max(
        end for end in (0, *(m.end() for m in re.finditer("/", first))) if last.startswith(first[:end])
    )
    bare = []
    for path in paths:
        folder, slash, file = path[start:].rpartition("/")
        kept = len(stem(file)) if "." in file else len(file)
        bare.append(folder + slash + file[:kept])
    return bare


def _words(text: str) -> list[str]:
    """In lower case, with `10-bit` as `10bit`, `H.264` as `h264` and `1280_720` as `1280x720`."""
    words = _WORD.findall(text.casefold())
    return [
        w if w.isalnum() else re.sub(r"[ _-]|(?<=[hx])\.", "", re.sub(r"(?<=\d)_(?=\d)", "x", w))
        for w in words
    ]


def _pattern_words(text: str) -> list[str]:
    if _WILDCARDS & set(text):
        return [word for word in re.split(r"[ _./*-]+", text.casefold()) if word]
    return _words(text)


def _same(one: str, other: str) -> bool:
    """Equal, or one number written in two ways: 10 and `10bit`, or `24fps` and `24.0fps`."""
    a, b = _UNIT.fullmatch(one), _UNIT.fullmatch(other)
    if not (a and b):
        return one == other
    units = {a[1] + a[3], b[1] + b[3]} - {""}
    return float(a[2]) == float(b[2]) and len(units) < 2


def _without_shared_endings(heads: set[str]) -> dict[str, str]:
    """Shorten `park_low`, `park_high`, `sea_low` and `sea_high` to their two sources."""
    shorter = {head: head for head in heads}
    while True:
        split = {head: _LAST_WORD.fullmatch(head) for head in set(shorter.values())}
        parts = {head: m.groups() for head, m in split.items() if m and not _SOURCE_NUMBER.fullmatch(m[2])}
        beginnings, endings = (Counter(part[at] for part in parts.values()) for at in (0, 1))
        # With a plain `park` beside `park_low`, one ending is enough.
        beginnings.update(head for head in split if head in beginnings)
        is_setting = {
            end: count > 1 or (len(beginnings) > 1 and _RATE.fullmatch(end)) for end, count in endings.items()
        }
        cut = {
            head: start for head, (start, end) in parts.items() if beginnings[start] > 1 and is_setting[end]
        }
        if not cut or len(cut) < len(split) / 2:
            return shorter
        sources = set(cut.values())
        cut = {head: start for head, (start, _) in parts.items() if start in sources}
        shorter = {head: cut.get(short, short) for head, short in shorter.items()}
