"""What the text of one cell means."""

import math
import re
import unicodedata
from collections.abc import Iterable

EMPTY, MISSING, NUMBER, WORD, TEXT = range(5)

_MISSING = frozenset(
    ["nan", "-nan", "na", "n/a", "n.a.", "<na>", "#n/a", "#nv", "null", "none", "-", "--", "–", "—", "?", "."]
)
_WORD_SCALES = (  # absolute category, degradation and comparison ratings (ITU-T P.910)
    (1, ("bad", "poor", "fair", "good", "excellent")),
    (1, ("very annoying", "annoying", "slightly annoying", "perceptible but not annoying", "imperceptible")),
    (-3, ("much worse", "worse", "slightly worse", "the same", "slightly better", "better", "much better")),
)
_WORDS = {word: float(low + k) for low, words in _WORD_SCALES for k, word in enumerate(words)}
_WORDS |= {"same": 0.0, "about the same": 0.0}
_NUMBERED_WORD = re.compile(r"(-?\d+)\W+([a-z ]+)\)?|([a-z ]+?) ?[(:=] ?(-?\d+)\)?")

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(?i:inf|infinity)", re.ASCII)
_COMMA = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][+-]?\d+)?|[+-]?[1-9]\d{0,2}(\.\d{3}){2,}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or a little over one
_INVISIBLE = " \t\r\n\0\u00a0\u200b\u200e\u200f\ufeff"
_GUARDED = ("'=", "'+", "'-", "'@", "'\t", "'\r")


def clean(text: str) -> str:
    """Trimmed and composed, without the apostrophe that keeps a spreadsheet from running the text."""
    text = text.strip(_INVISIBLE).strip()
    if text.startswith(_GUARDED):
        text = text[1:].strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def decimal_mark(texts: Iterable[str], otherwise: str | None) -> str | None:
    """The mark that the unambiguous numbers of a table use."""
    marks = set()
    for text in texts:
        if ("," in text or "." in text) and not EITHER_MARK.fullmatch(text):
            if _PLAIN.fullmatch(text) or _GROUPED.fullmatch(text):
                marks.add(".")
            elif _COMMA.fullmatch(text):
                marks.add(",")
    return marks.pop() if len(marks) == 1 else otherwise


def parse(text: str, mark: str | None) -> tuple[int, float]:
    """The kind of a cleaned cell, and its number or NaN. `mark` decides what 1,234 and 1.234 mean."""
    if not text:
        return EMPTY, math.nan
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if mark != "," and _PLAIN.fullmatch(text):
        return NUMBER, float(text)
    if (number := _number(text, mark)) is not None:
        return NUMBER, number
    lowered = text.lower()
    if lowered in _MISSING:
        return MISSING, math.nan
    if len(text) < 40 and (number := _word(lowered.replace(",", "").replace("_", " "))) is not None:
        return WORD, number
    return TEXT, math.nan


def surely_number(text: str, mark: str | None) -> float:
    """A shortcut for the usual cell. NaN leaves the cell to `parse`."""
    if mark == "," or not text.isascii() or "_" in text:
        return math.nan
    try:
        return float(text)
    except ValueError:
        return math.nan


def _number(text: str, mark: str | None) -> float | None:
    if EITHER_MARK.fullmatch(text):
        if mark is None:
            return None
        return float(text.replace(",", ".") if mark in text else re.sub("[.,]", "", text))
    if _PLAIN.fullmatch(text):
        return float(text)
    if _GROUPED.fullmatch(text):
        return float(text.replace(",", ""))
    if _COMMA.fullmatch(text) or _SPACED.fullmatch(text):
        whole = text if "," not in text and _SPACED.fullmatch(text) else text.replace(".", "")
        return float(re.sub("[ '’]", "", whole).replace(",", "."))
    return None


def _word(text: str) -> float | None:
    """`Good`, or with its number: `4 - Good`, `Good (4)`."""
    if match := _NUMBERED_WORD.fullmatch(text):
        number, word = (match[1], match[2]) if match[1] else (match[4], match[3])
        return float(number) if word.strip() in _WORDS else None
    return _WORDS.get(text)


def number_text(number: float) -> str:
    return str(int(number)) if number.is_integer() and abs(number) < 1e18 else repr(number)
