"""Declares a query's fields once, for validation, command-line flags and JSON Schemas."""

import dataclasses
import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Protocol, Self

from asyncfsm.errors import InputError

MOST_VERTICES = 32  # in a pattern


class Kind(Protocol):
    """The values that a field takes."""

    def check(self, value: Any) -> Any:
        """The value in its normal form. Raises ValueError with what was expected."""

    def parse(self, text: str) -> Any:
        """The value that a command-line argument spells, unchecked."""

    def schema(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Whole:
    least: int
    most: int = 2**53 - 1

    def check(self, value: Any) -> int:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        is_whole = hasattr(value, "__index__") and not isinstance(value, bool)
        if not is_whole or not self.least <= value <= self.most:
            open_ended = self.most == Whole.most and not (is_whole and value > self.most)
            span = (
                f"of at least {self.least}" if open_ended else f"from {self.least} to {self.most}"
            )
            raise ValueError(f"a whole number {span}")
        return operator.index(value)

    def parse(self, text: str) -> Any:
        return parse_number(text)

    def schema(self) -> dict[str, Any]:
        return {"type": "integer", "minimum": self.least, "maximum": self.most}


@dataclass(frozen=True)
class Positive:
    below: float = math.inf

    def check(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ValueError("a number above 0")
        number: Any = value
        if not 0 < number < min(self.below, 2**53):
            limit = "" if self.below == math.inf else f" and below {self.below:g}"
            raise ValueError(f"a number above 0{limit}")
        return int(number) if number == int(number) else float(number)

    def parse(self, text: str) -> Any:
        return parse_number(text)

    def schema(self) -> dict[str, Any]:
        return {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": min(self.below, 2**53)}


class Switch:
    """True or false; a flag without a value on the command line."""

    def check(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise ValueError("true or false")
        return value

    def parse(self, text: str) -> Any:
        return text

    def schema(self) -> dict[str, Any]:
        return {"type": "boolean"}


class Text:
    def check(self, value: Any) -> str:
        if not _is_text(value):
            raise ValueError("text")
        return str(value)

    def parse(self, text: str) -> Any:
        return text

    def schema(self) -> dict[str, Any]:
        return {"type": "string"}


class Texts(Text):
    """One text or a list of them; a flag that may be repeated on the command line."""

    def check(self, value: Any) -> Any:
        texts = [value] if isinstance(value, str) else value
        if not isinstance(texts, list | tuple | set | frozenset) or not all(map(_is_text, texts)):
            raise ValueError("text or a list of texts")
        return tuple(sorted(set(map(str, texts))))

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "array"], "items": {"type": "string"}}


@dataclass(frozen=True)
class Choice(Text):
    choices: tuple[str, ...]

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self.choices:
            raise ValueError(" or ".join(self.choices))
        return value

    def schema(self) -> dict[str, Any]:
        return {"enum": list(self.choices)}


def option(default: Any, kind: Kind, help: str, metavar: str = "", short: str = "") -> Any:
    """A field of a `Fields` class. Its flag is its name with dashes, and perhaps `short`."""
    metadata = {"kind": kind, "help": help, "metavar": metavar, "short": short}
    return dataclasses.field(default=default, metadata=metadata)


class FieldError(InputError):
    """A message that names fields, which the command line spells as flags."""

    def __init__(self, template: str, *names: str) -> None:
        """`template` has one `{}` for each name; nothing else in it is special."""
        self._parts = template.split("{}", len(names))
        self._names = names
        super().__init__(self._join(names))

    def with_flags(self) -> str:
        return self._join(tuple(map(flag, self._names)))

    def _join(self, names: tuple[str, ...]) -> str:
        return "".join(part + name for part, name in zip(self._parts, (*names, ""), strict=True))


@dataclass(frozen=True, kw_only=True)
class Fields:
    """A set of options that is valid once it exists."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None or value is field.default:
                value = field.default
            else:
                try:
                    value = field.metadata["kind"].check(value)
                except ValueError as expected:
                    message = f"{{}} must be {expected}, not {_shown(value)}"
                    raise FieldError(message, field.name) from None
            object.__setattr__(self, field.name, value)
        self.check_together()

    def check_together(self) -> None:
        """Raise FieldError where fields that are each valid contradict each other."""

    @classmethod
    def from_fields(cls, given: Mapping[str, Any]) -> Self:
        known = [field.name for field in dataclasses.fields(cls)]
        for name in given:
            if name not in known:
                from difflib import get_close_matches

                close = get_close_matches(name[:100], known, n=1)
                hint = f"; did you mean {close[0]}?" if close else ""
                raise InputError(f"unknown field {_shown(name)}{hint}")
        return cls(**given)

    def to_fields(self) -> dict[str, Any]:
        """The fields that differ from their defaults, ready for JSON."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {field.name: value for field, value in values if value != field.default}


@dataclass(frozen=True, kw_only=True)
class Query(Fields):
    """A question about one graph. `op` names its command and its request."""

    op: ClassVar[str]
    implementation: ClassVar[str]  # "module:Class" of its `Operation`, imported when a job starts

    timeout: float | None = option(None, Positive(), "stop after this long", "SECONDS")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_number(text: str) -> int | float | str:
    """The number that `text` spells, or the text itself for `check` to refuse."""
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return text


def _is_text(value: Any) -> bool:
    # Lone surrogates come from arguments that are not UTF-8, and no label can hold them.
    return isinstance(value, str) and value.encode(errors="replace").decode() == value


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
