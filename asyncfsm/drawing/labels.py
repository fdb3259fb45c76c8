"""How a label looks: its colour, and its text made safe and short."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from html import escape
from zlib import crc32

from asyncfsm.pattern.label_cache import label_cache
from asyncfsm.pattern.shape import Label, Shape

# Light enough for dark text, and strong enough on a white or a black page.
_COLOURS = (
    "#8ec5ff", "#ffb877", "#8fdc9b", "#ff9fa8", "#c7aeff", "#ffe073",
    "#7edfe0", "#f7a8e3", "#c9e37a", "#d9b99b", "#a9b4ff", "#b5d3c5",
)  # fmt: skip
_NO_LABEL_COLOUR = "#d3d9e2"
_MOST_CHARACTERS = 16
_MOST_IN_FINDING = 36
# An IRI, or a path such as Freebase's relations have.
_PATH = re.compile(r"<?(?:[a-z]+:/)?/(\S*[/#][^\s>]+)>?")


class Palette:
    """A colour for each label, chosen by its hash. If that is taken, it gets the next free one."""

    def __init__(self, labels: Iterable[Label] = ()) -> None:
        self._given: dict[str, str] = {}
        for label in labels:
            self.colour(label)

    def colour(self, label: Label) -> str:
        if label is None:
            return _NO_LABEL_COLOUR
        if label in self._given:
            return self._given[label]
        own = _hash(label) % len(_COLOURS)
        for colour in (*_COLOURS[own:], *_COLOURS[:own]):
            if colour not in self._given.values():
                self._given[label] = colour
                return colour
        return _COLOURS[own]


def visible(text: str) -> str:
    """`text` with whatever is not printable spelled out: escapes, direction marks, and the like."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else f"\\u{ord(c):04x}" for c in text)


def markup(text: str) -> str:
    """`text` as it must stand in HTML or SVG, between tags or in an attribute."""
    return escape(visible(text))


@label_cache(1024)
def shortened(label: Label, most: int = _MOST_CHARACTERS) -> str:
    if label is None:
        return ""
    text = visible(label)
    if " ".join(text.split()) != text or not text:
        text = '"' + text.replace(" ", "\N{MIDDLE DOT}") + '"'
    if len(text) <= most:
        return text
    # The hash keeps apart long labels that start and end alike.
    return f"{text[: most - 9]}…{text[-4:]}#{_hash(label) % 4096:03x}"


def short_names(shape: Shape) -> dict[Label, str]:
    """What a finding's drawing and its sentence call each label. A path goes by its last part.

    Where two paths end alike, each also gets the last part in which it differs from the others.

    >>> paths = "/film/actor/award", "/music/artist/award", "/people/person/nationality"
    >>> list(short_names(Shape([], [(0, 1, path) for path in paths])).values())
    ['actor/award', 'artist/award', 'nationality']
    """
    labels = dict.fromkeys([*shape.vertices, *(label for _, _, label in shape.edges)])
    paths = {
        label: re.split(r"\.?[/#]+", found[1].rstrip("/#"))[::-1]
        for label in labels
        if label and (found := _PATH.fullmatch(label))
    }
    names = {label: shortened(label, _MOST_IN_FINDING) for label in labels}
    for label, parts in paths.items():
        rivals = [other for other in paths.values() if other is not parts and other[0] == parts[0]]
        own = (at for at in range(len(parts)) if all(parts[at] not in r[at:][:1] for r in rivals))
        if (at := next(own, None)) is not None and parts[0]:
            name = parts[0] if at == 0 else ("/" if at == 1 else "/…/").join((parts[at], parts[0]))
            if (name := shortened(name, _MOST_IN_FINDING)) not in names.values():
                names[label] = name
    return names


@lru_cache(maxsize=1024)
def text_width(text: str, font_size: float) -> float:
    """A generous guess, since the reader's font is not known."""
    return font_size * sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in "MWmw@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in "iljtfrI.,:;'|! ()":
        return 0.38
    return 0.72 if character.isupper() else 0.63


def _hash(label: str) -> int:
    return crc32(label.encode(errors="surrogatepass"))
