"""Conditions such as "mean_wait <= 3 d and capacity < 40". They are parsed, never run as Python.

either     = both {"or" both}
both       = term {"and" term}
term       = "(" either ")" | operand comparator operand {comparator operand}
operand    = [number "*"] name | number [unit] | "none" | quoted label
"""

import functools
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from explorer.analysis.stock_totals import column_of
from explorer.analysis.subcube import design_name_hint
from explorer.analysis.variables import Names, as_names, unit_of, variable
from explorer.errors import InputError, unknown
from explorer.vocabulary.quantities import RECIPROCALS
from explorer.vocabulary.units import NUMBER, check_both_ends, measure_of, parse_quantity
from explorer.vocabulary.values import Array

_COMPARATORS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "≤": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "≥": operator.ge,
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
}
_SEPARATORS = re.compile(r"""("[^"]*"|'[^']*'|[<>=!]=|[<>=≤≥()]|\band\b|\bor\b)""")
_NAME = re.compile(rf"(?:({NUMBER})\s*\*\s*)?([^\W\d]\w*)")
_NO_LIMIT = ("none", "inf")
_SHARES = ("availability", "fill_rate", "fill_rate_req", "on_time", "utilization")
_LONGEST, _MOST_BRACKETS = 5000, 100


@dataclass(frozen=True)
class Named:
    """A multiple of a variable."""

    name: str
    factor: float = 1.0


Operand: TypeAlias = Named | float | str


@dataclass(frozen=True)
class Comparison:
    """Two operands, of which at least one is a variable."""

    left: Operand
    compare: Callable[[Any, Any], Any]
    right: Operand

    @property
    def names(self) -> list[str]:
        return [side.name for side in (self.left, self.right) if isinstance(side, Named)]

    def holds(self, values: Mapping[str, Array]) -> Any:
        with np.errstate(over="ignore", invalid="ignore"):  # a bound may be too large for float32
            left, right = (_value(side, values) for side in (self.left, self.right))
            if self.names[0] in RECIPROCALS:  # one of the two is derived, and may be off in its last digit
                left = np.where(np.isclose(left, right, rtol=1e-15, atol=0), right, left)
            return self.compare(left, right)


@dataclass(frozen=True)
class Condition:
    """Parts that must all hold, or of which one must."""

    parts: tuple["Comparison | Condition", ...]
    join: np.ufunc = np.logical_and

    @property
    def names(self) -> list[str]:
        return [name for part in self.parts for name in part.names]

    def holds(self, values: Mapping[str, Array]) -> Any:
        return functools.reduce(self.join, (part.holds(values) for part in self.parts), self.join.identity)


def parse_condition(cube: xr.Dataset, where: Names) -> Condition:
    """Parse a condition, or a list of them that must all hold, in the names and units of a cube."""
    if where is not None and not isinstance(where, str | list | tuple):
        raise InputError(f"where is a {type(where).__name__}. Give text, such as 'mean_wait <= 3 d'.")
    parts = []
    for text in as_names("where", where):
        try:
            parts.append(_Parser(cube, text).parse())
        except InputError as error:
            shown = text if len(text) <= 200 else text[:200] + "…"
            raise InputError(f"where = {shown!r} is not allowed: {str(error).rstrip('.')}.") from None
    return Condition(tuple(parts))


def _value(operand: Operand, values: Mapping[str, Array]) -> Any:
    if not isinstance(operand, Named):
        return operand
    return values[operand.name] if operand.factor == 1 else values[operand.name] * operand.factor


class _Parser:
    """Recursive descent over the grammar above."""

    def __init__(self, cube: xr.Dataset, text: str) -> None:
        if len(text) > _LONGEST or text.count("(") > _MOST_BRACKETS:
            raise InputError(f"the limits are {_LONGEST} characters and {_MOST_BRACKETS} brackets")
        self._cube = cube
        self._tokens = [token.strip() for token in _SEPARATORS.split(text) if token.strip()]
        if any(re.search("[&|]", token) for token in self._tokens if token[0] not in "'\""):
            raise InputError("write 'and' and 'or', not & and |")

    def parse(self) -> Condition:
        condition = self._either()
        if self._tokens:
            raise self._expected("'and' or 'or'")
        return condition

    def _either(self) -> Condition:
        parts = [self._both()]
        while self._accept("or"):
            parts.append(self._both())
        return Condition(tuple(parts), np.logical_or)

    def _both(self) -> Condition:
        parts = [self._term()]
        while self._accept("and"):
            parts.append(self._term())
        return Condition(tuple(parts))

    def _term(self) -> Condition:
        if self._accept("("):
            inner = self._either()
            if not self._accept(")"):
                raise self._expected("')'")
            return inner
        left, chain = self._word(), []
        first = left
        while self._tokens and self._tokens[0] in _COMPARATORS:
            compare, right = _COMPARATORS[self._tokens.pop(0)], self._word()
            chain.append(self._comparison(left, compare, right))
            left = right
        if not chain:
            raise self._expected(f"<, <=, >, >=, == or != after {left!r}")
        if len(chain) == 2 and not (self._named(first) or self._named(left)):
            check_both_ends(first, left)
        return Condition(tuple(chain))

    def _comparison(self, left: str, compare: Callable[[Any, Any], Any], right: str) -> Comparison:
        first, second = self._named(left), self._named(right)
        if first and second:
            units = [self._unit(first), self._unit(second)]
            if units[0] != units[1] or None in units:
                raise InputError(f"{first.name} and {second.name} are not numbers in the same unit")
            return Comparison(first, compare, second)
        if first:
            return Comparison(first, compare, self._constant(right, first, compare))
        if second:
            return Comparison(self._constant(left, second, compare), compare, second)
        raise InputError(f"neither {left!r} nor {right!r} is the name of a result or a parameter")

    def _named(self, word: str) -> Named | None:
        match = _NAME.fullmatch(word)
        if not match or word.lower() in _NO_LIMIT:
            return None
        variable(self._cube, match[2])
        return Named(match[2], float(match[1] or 1))

    def _unit(self, named: Named) -> str | None:
        """Return None for labels."""
        is_number = variable(self._cube, named.name).dtype.kind in "biuf"
        return unit_of(self._cube, named.name) if is_number else None

    def _constant(self, word: str, other: Named, compare: object) -> float | str:
        unit = self._unit(other)
        quoted = len(word) > 1 and word[0] == word[-1] and word[0] in "'\""
        text = word[1:-1] if quoted else word
        if unit is None:
            if not quoted or other.factor != 1 or compare not in (operator.eq, operator.ne):
                raise InputError(f"{other.name} holds labels; compare it by == or != with text in quotes")
            labels = list(dict.fromkeys(map(str, variable(self._cube, other.name).values.flat)))
            if text not in labels:
                raise unknown(f"label of {other.name}", text, labels)
            return text
        try:
            number = (
                math.inf
                if text.lower() in _NO_LIMIT
                else parse_quantity(text, measure_of(column_of(other.name), unit))
            )
        except InputError as error:
            hint = design_name_hint(self._cube, other.name)
            raise InputError(f"{word!r} cannot be compared with {other.name}, as {error}.{hint}") from None
        if other.name in _SHARES and other.factor == 1 and number > 1:
            raise InputError(f"{other.name} is a share, from 0 to 1; write a percentage with its % sign")
        if math.isnan(number):
            raise InputError(f"{word} is too large")
        return number

    def _word(self) -> str:
        if not self._tokens or self._tokens[0] in (*_COMPARATORS, "(", ")", "and", "or"):
            raise self._expected("a name or a number")
        return self._tokens.pop(0)

    def _accept(self, token: str) -> bool:
        return self._tokens[:1] == [token] and bool(self._tokens.pop(0))

    def _expected(self, what: str) -> InputError:
        found = repr(self._tokens[0]) if self._tokens else "the end"
        return InputError(f"expected {what}, but found {found}")
