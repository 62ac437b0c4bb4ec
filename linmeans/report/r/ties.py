"""Numbers that lie halfway between two printed ones.

A mean of four values with three decimals can be 14.07325. Whether R prints 14.0732 or 14.0733 then
depends on the rounding error of its fit. In that case our printout and R's code both round to ten
digits first, which gives them the same double to print.
"""

from collections.abc import Callable
from typing import TypeAlias

from linmeans.report.document import Content, Document
from linmeans.report.render.text import render

Adjust: TypeAlias = Callable[[float], float]

DIGITS = 10
REMARK = "# A value lies halfway between two printed ones: keep rounding error from deciding"
_NUDGE = 1e-11


def settle(lay_out: Callable[[Adjust], Content]) -> tuple[Content, bool]:
    """Lay out numbers that each pass through a function, and say whether they had to be rounded."""
    lower, upper = lay_out(lambda x: x * (1 - _NUDGE)), lay_out(lambda x: x * (1 + _NUDGE))
    if _preview(lower) == _preview(upper):
        return lay_out(float), False
    return lay_out(lambda x: float(f"{x:.{DIGITS}g}")), True


def _preview(content: Content) -> str:
    return render(Document(content).blocks(shorten=True))
