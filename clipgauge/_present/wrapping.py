"""Text broken into lines of a terminal, never within a number."""

import re
import unicodedata

# A word breaks after a separator, failing that between any two characters that are not in one number.
_WORD = re.compile(r" *[^ ]+")
_PART = re.compile(r".+?(?:[/_\\]|$)")
_UNBREAKABLE = re.compile(r"[-+−]?\d+(?:[.,:]\d+)*%?|.")
_FLAG_WITH_VALUE = re.compile(r"""(?:-\S+ (?!-))?(?:"[^"]*"|'[^']*'|\S)+""")
_UP_TO_OPEN_QUOTE = re.compile(r"""(?:"[^"]*"|'[^']*'|[^"'])*""")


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


def continued(command: str, width: int | None, indent: str = "") -> str:
    """A long command goes on in further lines as in a shell, so that it can be pasted."""
    if not width or width_of(indent + command) <= width:
        return indent + command
    lines: list[str] = []
    for words in _FLAG_WITH_VALUE.findall(command):
        if lines and width_of(f"{lines[-1]} {words} \\") <= width:
            lines[-1] += f" {words}"
            continue
        if lines:
            lines[-1] += " \\"
        lines.append(indent + ("  " if lines else ""))
        # What is too long for any line goes on unindented, with its quotes closed and opened again.
        for piece in _UNBREAKABLE.findall(words):
            if width_of(f"{lines[-1]}{piece}' \\") > width:
                quote = _UP_TO_OPEN_QUOTE.sub("", lines[-1], count=1)[:1]
                lines[-1:] = [f"{lines[-1]}{quote}\\", quote]
            lines[-1] += piece
    return "\n".join(lines)
