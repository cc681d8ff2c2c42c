"""Text broken into lines of a terminal, never within a number."""

import re
import unicodedata

# A word breaks after a separator, failing that between any two characters that are not in one number.
_WORD = re.compile(r" *[^ ]+")
_PART = re.compile(r".+?(?:[/_\\]|$)")
_UNBREAKABLE = re.compile(r"[-+−]?\d+(?:[.,:]\d+)*%?|.")


def width_of(text: str) -> int:
    """In letters; an East Asian character takes the room of two, and a combining accent none."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def pieces_of(name: str) -> list[str]:
    """Each but the last ends in a separator, after which a line may break."""
    return _PART.findall(name)


def wrapped(text: str, width: int | None, indent: str = "") -> list[str]:
    """`indent` starts each line but the first."""
    if not width or width_of(text) <= width:
        return [text]
    pieces = [text]
    for pattern in (_WORD, _PART, _UNBREAKABLE, re.compile(".")):
        room = width - len(indent)
        pieces = [
            p for old in pieces for p in (pattern.findall(old) if width_of(old.strip()) > room else [old])
        ]
    lines = [""]
    for piece in pieces:
        if width_of(lines[-1] + piece) <= width:
            lines[-1] += piece
        else:
            lines.append(indent + piece.lstrip())
    return [line.rstrip() for line in lines if line.strip()]
