"""Reads a pattern in Cypher's path syntax: the inverse of text.py."""

import re
from typing import NoReturn

from asyncfsm.errors import InputError
from asyncfsm.pattern.template import ANY, Template, TemplateEdge, TemplateLabel
from asyncfsm.pattern.text import NO_LABEL
from asyncfsm.query.fields import MOST_VERTICES

MOST_EDGES = 4096

_SPACE = re.compile(r"\s*")
_WORD = re.compile(r"\w+")
_QUOTED = re.compile(r"`((?:[^`]++|``)*+)`")
_PROPERTY = re.compile(r"""\{\s*label\s*:\s*(['"])((?:(?!\1)[^\\]|\\.)*+)\1\s*\}""", re.DOTALL)
_STRING_ESCAPE = re.compile(r"""\\u([0-9a-fA-F]{4})|\\([\\'"])""")
_ESCAPE = re.compile(r"\\u([0-9a-fA-F]{4})")


def parse_pattern(text: str) -> Template:
    """Vertices are numbered in order of first mention. An InputError names the place at fault.

    >>> parse_pattern("(a:City)<-[:`lives in`]-()").edges
    (TemplateEdge(start=1, end=0, label='lives in', has_arrow=True),)
    """
    return _Parser(text).template()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        self.labels: list[TemplateLabel] = []
        self.names: list[str | None] = []
        self.edges: dict[TemplateEdge, None] = {}  # An edge that is written twice is one edge.

    def template(self) -> Template:
        self.path()
        while self.take(","):
            self.path()
        if self.at < len(self.text):
            self.expected("an edge such as --, a comma or the end")
        if not self.edges:
            raise InputError("the pattern needs at least one edge, as in (a:A)--(b:B)")
        reached = {0}
        for _ in self.labels:
            reached.update(*(edge[:2] for edge in self.edges if not reached.isdisjoint(edge[:2])))
        if len(reached) < len(self.labels):
            raise InputError("the pattern must be connected; repeat a name to join its paths")
        return Template(tuple(self.labels), tuple(self.edges), tuple(self.names))

    def path(self) -> None:
        here = self.vertex()
        while (backward := self.take("<")) or self.sees("-"):
            self.need("-")
            label: TemplateLabel = ANY
            if self.take("["):
                self.word()
                label = self.label()
                self.need("]")
            self.need("-")
            forward = self.take(">")
            if forward and backward:
                self.fail("an edge has one arrow at most; write two edges for both directions")
            there = self.vertex()
            if there == here:
                self.fail("an edge must join two different vertices")
            ends = (there, here) if backward else (here, there)
            start, end = ends if forward or backward else sorted(ends)
            self.edges[TemplateEdge(start, end, label, forward or backward)] = None
            if len(self.edges) > MOST_EDGES:
                self.fail(f"a pattern has at most {MOST_EDGES:,} edges")
            here = there

    def vertex(self) -> int:
        self.need("(")
        name = self.word()
        label = self.label()
        if name is None or name not in self.names:
            if len(self.labels) == MOST_VERTICES:
                self.fail(f"a pattern has at most {MOST_VERTICES} vertices")
            vertex = len(self.labels)
            self.names.append(name)
            self.labels.append(label)
        else:
            vertex = self.names.index(name)
            if self.labels[vertex] is ANY:
                self.labels[vertex] = label
            elif label not in (ANY, self.labels[vertex]):
                self.fail(f"vertex {name[:40]!r} has two labels")
        self.need(")")
        return vertex

    def label(self) -> TemplateLabel:
        if self.sees("{") and (found := _PROPERTY.match(self.text, self.at)):
            text = _STRING_ESCAPE.sub(lambda code: code[2] or chr(int(code[1], 16)), found[2])
            text, self.at = self.whole_characters(text), found.end()
            return text
        if not self.take(":"):
            return ANY
        if self.take(NO_LABEL):
            return None
        label = self.word()
        if label is None:
            self.expected("a label")
        if not self.sees(")") and not self.sees("]") and self.at < len(self.text):
            self.expected("the end of the label (put one with spaces or signs in `backticks`)")
        return label

    def word(self) -> str | None:
        if self.sees("`"):
            if not (found := _QUOTED.match(self.text, self.at)):
                self.fail("a backtick is never closed")
            word = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), found[1].replace("``", "`"))
            word = self.whole_characters(word)
        elif found := _WORD.match(self.text, self.at):
            word = found[0]
        else:
            return None
        self.at = found.end()
        return word

    def whole_characters(self, text: str) -> str:
        """Join the two escapes that spell one character beyond U+FFFF."""
        try:
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            self.fail("an escape spells half of a character")

    def sees(self, sign: str) -> bool:
        if space := _SPACE.match(self.text, self.at):
            self.at = space.end()
        return self.text.startswith(sign, self.at)

    def take(self, sign: str) -> bool:
        if seen := self.sees(sign):
            self.at += len(sign)
        return seen

    def need(self, sign: str) -> None:
        if not self.take(sign):
            self.expected(repr(sign))

    def expected(self, what: str) -> NoReturn:
        rest = self.text[self.at : self.at + 12]
        self.fail(f"expected {what}, not {rest!r}" if rest else f"expected {what}, but it ends")

    def fail(self, why: str) -> NoReturn:
        raise InputError(f"the pattern, at character {self.at + 1}: {why}")
