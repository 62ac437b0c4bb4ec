"""Numbers that lie halfway between two printed ones.

A mean of four values with three decimals can be 14.07325. Whether R prints 14.0732 or 14.0733 then
depends on the rounding error of its fit. In that case our printout and R's code both round to ten
digits first, which gives them the same double to print.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from linmeans.report.document import Content, Document
from linmeans.report.render.text import render

Adjust: TypeAlias = Callable[[float], float]

DIGITS = 10
REMARK = "# A value lies halfway between two printed ones: keep rounding error from deciding"
ZERO_REMARK = "# These are exactly zero, where R's arithmetic leaves rounding error"
_NUDGE = 1e-11


def settle(lay_out: Callable[[Adjust], Content]) -> tuple[Content, bool]:
    """Lay out numbers that each pass through a function, and say whether they had to be rounded."""
    seen: list[float] = []

    def unchanged(value: float) -> float:
        seen.append(value)
        return value

    content = lay_out(unchanged)
    _preview(content)
    # Only a short decimal can be halfway, and measured data seldom gives one.
    if not any(x and math.isclose(x, _rounded(x, 8), rel_tol=_NUDGE) for x in seen):
        return content, False
    lower, upper = lay_out(lambda x: x * (1 - _NUDGE)), lay_out(lambda x: x * (1 + _NUDGE))
    return (content, False) if _preview(lower) == _preview(upper) else (lay_out(_rounded), True)


def _rounded(value: float, digits: int = DIGITS) -> float:
    return float(f"{value:.{digits}g}")


def _preview(content: Content) -> str:
    return render(Document(content).blocks(shorten=True))
