"""Checks of the options that many methods share."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from linmeans.errors import LinmeansError

Alternative: TypeAlias = Literal["two-sided", "less", "greater"]
ALTERNATIVES: tuple[Alternative, ...] = ("two-sided", "less", "greater")

_Choice = TypeVar("_Choice", bound=str)


def quote(value: object, width: int = 60) -> str:
    """Show a user's value in a message: on one line, shortened, without NumPy's wrapper."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    text = " ".join(repr(value).splitlines())
    return text if len(text) <= width else text[: width - 3] + "..."


def quote_all(values: Iterable[object], most: int = 12) -> str:
    """List values in a message, and count those past the first `most`."""
    items = list(values)
    shown = ", ".join(quote(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def suggest(value: object, candidates: Iterable[object]) -> str:
    """Return " Did you mean ...?" for the nearest candidate, or "" if none is near."""
    by_text = {str(candidate).casefold(): candidate for candidate in candidates}
    nearest = difflib.get_close_matches(str(value).casefold()[:200], by_text, n=1)
    return f" Did you mean {quote(by_text[nearest[0]])}?" if nearest else ""


def choose(
    name: str,
    value: object,
    valid: Iterable[_Choice],
    aliases: Mapping[str, _Choice] | None = None,
) -> _Choice:
    """Return the valid spelling of an option string, ignoring case."""
    choices = tuple(valid)
    if isinstance(value, str):
        wanted = value.casefold()
        spellings: dict[str, _Choice] = {choice: choice for choice in choices}
        for spelling, choice in (*spellings.items(), *(aliases or {}).items()):
            if spelling.casefold() == wanted:
                return choice
    raise LinmeansError(
        f"Unknown {name} {quote(value)}.{suggest(value, choices)} "
        f"Choose from {quote_all(choices, most=30)}."
    )


def check_alternative(alternative: object) -> Alternative:
    """Return the alternative hypothesis; R's ``"two.sided"`` is accepted."""
    return choose("alternative", alternative, ALTERNATIVES, {"two.sided": "two-sided"})


def check_number(name: str, value: object) -> float:
    """Return an option as a finite float."""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except (OverflowError, ValueError):
            pass
    raise LinmeansError(f"{name} must be a finite number; got {quote(value)}.")


def check_alpha(alpha: object) -> float:
    """Return the significance level, which lies strictly between 0 and 1."""
    level = check_number("alpha", alpha)
    if not 0 < level < 1:
        raise LinmeansError(
            f"alpha must lie strictly between 0 and 1; got {quote(alpha)}. "
            "For 95% intervals use alpha=0.05."
        )
    return level


def check_count(name: str, value: object, minimum: int = 0) -> int:
    """Return an option as a whole number of at least `minimum`."""
    number = check_number(name, value)
    if not number.is_integer() or number < minimum:
        raise LinmeansError(
            f"{name} must be a whole number of at least {minimum}; got {quote(value)}."
        )
    return int(value) if isinstance(value, numbers.Integral) else int(number)


def check_flag(name: str, value: object) -> bool:
    """Return an option as a bool. Text is refused, since ``"False"`` would count as true."""
    if isinstance(value, numbers.Integral | np.bool_) and value in (0, 1):
        return bool(value)
    raise LinmeansError(f"{name} must be True or False; got {quote(value)}.")
