"""Contrasts written as text, such as ``"(a + b)/2 - c"`` or ``"[1] - [3] = 2"``.

::

    equation = sum ["=" sum]
    sum      = product {("+" | "-") product}
    product  = factor {("*" | "/") factor}
    factor   = {"+" | "-"} (number | label | "[" any label "]" | "(" sum ")")

patsy's ``linear_constraint`` reads the same arithmetic, but cannot tell the level 1 from the
number 1. Nothing here is evaluated as Python.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linmeans.core.levels import Levels
from linmeans.core.options import quote, quote_all, suggest
from linmeans.core.records import EPSILON, Floats
from linmeans.errors import LinmeansError

_LONGEST_TEXT = 10_000
_DEEPEST_NESTING = 100
_MOST_TERMS_SHOWN = 8

_OPERATORS = {symbol: symbol for symbol in "+-*/()="} | {"−": "-", "×": "*"}
_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WORDS = re.compile(r"[^-+*/()=\[\]−×]+")


class Equation(NamedTuple):
    """`coefficients` @ means = `constant`, which is None if the text gives no value.

    `label` is the left side as typed, or None if terms had to move across the equals sign.
    """

    coefficients: Floats
    constant: float | None
    label: str | None


class _Token(NamedTuple):
    kind: str  # an operator, "number", "level" or "end"
    start: int
    value: float = 0.0


@dataclass
class _Linear:
    """A constant plus a multiple of some levels, by position."""

    terms: dict[int, float]
    constant: float = 0.0

    def times(self, factor: float, divisor: float = 1.0) -> "_Linear":
        terms = {level: weight * factor / divisor for level, weight in self.terms.items()}
        return _Linear(terms, self.constant * factor / divisor)

    def add(self, other: "_Linear", sign: float) -> None:
        self.constant += sign * other.constant
        for level, weight in other.terms.items():
            total = self.terms.get(level, 0.0) + sign * weight
            # 0.1*a + 0.2*a - 0.3*a is no multiple of a.
            self.terms[level] = 0.0 if abs(total) < 4 * EPSILON * abs(weight) else total


def parse_contrast(text: str, levels: Levels) -> Equation:
    """Read a linear equation in the levels."""
    if len(text) > _LONGEST_TEXT:
        raise LinmeansError(
            f"The contrast has {len(text):,} characters; the limit is {_LONGEST_TEXT:,}. "
            "Give its coefficients as a dict or an array."
        )
    return _Parser(text, levels).equation()


def write_contrast(coefficients: Floats, levels: Levels) -> str:
    """Write coefficients as text, the added levels first; a long sum is cut short."""
    used = np.concatenate([np.flatnonzero(coefficients > 0), np.flatnonzero(coefficients < 0)])
    terms = []
    for level in used[:_MOST_TERMS_SHOWN]:
        size = abs(coefficients[level])
        factor = "" if size == 1 else f"{size:.4g}*"
        sign = "+" if coefficients[level] > 0 else "-"
        terms.append(f"{sign} {factor}{_bracketed(levels.names[level])}")
    if len(used) > _MOST_TERMS_SHOWN:
        terms.append(f"... ({len(used):,} terms)")
    text = " ".join(terms)
    return text[2:] if text.startswith("+") else f"-{text[2:]}"


def _bracketed(name: str) -> str:
    is_plain = _WORDS.fullmatch(name) and name == name.strip() and not _NUMBER.fullmatch(name)
    return name if is_plain else f"[{name}]"


class _Parser:
    """Recursive descent over the grammar above, reading one token ahead."""

    def __init__(self, text: str, levels: Levels) -> None:
        self.text, self.levels = text, levels
        self.by_name = {name: position for position, name in enumerate(levels.names)}
        self.longest_name = max(map(len, levels.names))
        self.position = 0
        self.token = self._scan()

    def equation(self) -> Equation:
        left = self._sum(0)
        label = None if left.constant else self.text[: self.token.start].strip()
        has_value = bool(left.constant)
        if self._accept("="):
            self._accept("=")
            right = self._sum(0)
            left.add(right, -1.0)
            label, has_value = None if right.terms else label, True
        if self.token.kind != "end":
            raise self._unexpected("an operator or the end")
        if not left.terms:
            raise self._error(
                "it names no level. A bare number is a constant; write a numeric level in "
                "brackets, as in '[1] - [3]'."
            )
        coefficients = np.zeros(len(self.levels))
        coefficients[list(left.terms)] = list(left.terms.values())
        if not (np.isfinite(coefficients).all() and np.isfinite(left.constant)):
            raise self._error("its numbers overflow. Use smaller ones.")
        return Equation(coefficients, 0.0 - left.constant if has_value else None, label)

    def _sum(self, depth: int) -> _Linear:
        total = self._product(depth)
        while operator := self._accept("+", "-"):
            total.add(self._product(depth), 1.0 if operator == "+" else -1.0)
        return total

    def _product(self, depth: int) -> _Linear:
        left = self._factor(depth)
        while operator := self._accept("*", "/"):
            right = self._factor(depth)
            if right.terms and (left.terms or operator == "/"):
                raise self._error(
                    "it is not linear. Multiply or divide a level only by a number; for ratios "
                    "of means, fit np.log(y) and use ratios()."
                )
            if operator == "*":
                left = right.times(left.constant) if right.terms else left.times(right.constant)
            elif right.constant == 0:
                raise self._error("it divides by zero.")
            else:
                left = left.times(1.0, right.constant)
        return left

    def _factor(self, depth: int) -> _Linear:
        sign = 1.0
        while operator := self._accept("+", "-"):
            sign = sign if operator == "+" else -sign
        value = self.token.value
        if self._accept("number"):
            return _Linear({}, sign * value)
        if self._accept("level"):
            return _Linear({int(value): sign})
        if not self._accept("("):
            raise self._unexpected("a level, a number or '('")
        if depth >= _DEEPEST_NESTING:
            raise self._error(f"it has over {_DEEPEST_NESTING} levels of parentheses. Use fewer.")
        inner = self._sum(depth + 1)
        if not self._accept(")"):
            raise self._unexpected("an operator or ')'")
        return inner.times(sign)

    def _accept(self, *kinds: str) -> str | None:
        """Pass the current token and return its kind, if it is of one of these."""
        kind = self.token.kind
        if kind not in kinds:
            return None
        self.token = self._scan()
        return kind

    def _scan(self) -> _Token:
        text, start = self.text, self.position
        while start < len(text) and text[start].isspace():
            start += 1
        if start == len(text):
            return _Token("end", start)
        if text[start] in _OPERATORS:
            self.position = start + 1
            return _Token(_OPERATORS[text[start]], start)
        if text[start] == "[":
            return self._scan_brackets(start)
        words = _WORDS.match(text, start)
        if words is None:
            raise self._error(f"the ']' at character {start + 1} closes nothing.")
        name = words.group().rstrip()
        number = _NUMBER.match(text, start)
        if number and len(number.group()) >= len(name):
            self.position = number.end()
            return _Token("number", start, float(number.group()))
        level = self._find(name)
        if level is None:
            raise self._unknown(name)
        self.position = words.end()
        return _Token("level", start, level)

    def _scan_brackets(self, start: int) -> _Token:
        """Read the longest bracketed text that names a level, since a label may hold "]"."""
        first = self.text.find("]", start)
        if first < 0:
            raise self._error(f"the '[' at character {start + 1} is never closed.")
        end = max(first, start + self.longest_name + 1) + 1
        while (end := self.text.rfind("]", start, end)) >= 0:
            inside = self.text[start + 1 : end]
            for name in (inside, inside.strip()):
                if (level := self._find(name)) is not None:
                    self.position = end + 1
                    return _Token("level", start, level)
        raise self._unknown(self.text[start + 1 : first])

    def _find(self, name: str) -> int | None:
        """Find a level, first by the name that it prints under: 1 and "1" may both be levels."""
        return self.by_name[name] if name in self.by_name else self.levels.find(name)

    def _unknown(self, name: str) -> LinmeansError:
        return self._error(
            f"{quote(name)} is not a level.{suggest(name, self.levels)} The levels are "
            f"{quote_all(self.levels)}. Write a product as '2*a', and put a label that holds an "
            "operator in brackets, as in '[a-b]'."
        )

    def _unexpected(self, wanted: str) -> LinmeansError:
        rest = self.text[self.token.start :]
        found = f"{quote(rest, 20)} at character {self.token.start + 1}" if rest else "the end"
        return self._error(f"expected {wanted}, but found {found}. An example: '(a + b)/2 - c'.")

    def _error(self, reason: str) -> LinmeansError:
        return LinmeansError(f"Cannot read the contrast {quote(self.text)}: {reason}")
