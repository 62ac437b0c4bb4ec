"""Sums about a shift, and the moments that they give once little enough cancels."""

import functools
import math
import operator
from collections.abc import Callable

import narwhals as nw
import numpy as np
import pandas as pd

from linmeans.core.moments import Moments
from linmeans.core.records import EPSILON, Floats, Mask

# The relative error allowed in a centred sum of squares.
_TOLERANCE = 1e-10
# Σd² may always be 4 times the centred sum, and never 2**14 times, as at a shift of 128 SD.
_CANCELLATION = (4, 2**14)
_MOST_RESCANS = 3


def _split(terms: nw.Expr, size: float) -> tuple[nw.Expr, nw.Expr]:
    """Split terms of about this size into their leading 22 bits, which sum exactly, and the rest.

    An engine adds one term after another, and where values repeat its errors do not average out.
    """
    anchor = math.ldexp(1.5, math.frexp(size)[1] + 30)
    leading = (terms + anchor) - anchor
    return leading, terms - leading


def shifted_sums(
    values: nw.Expr, *, weighted: bool, size: float | None = None
) -> dict[str, nw.Expr]:
    """Return the aggregates Σ1, Σw, Σwd and Σwd² over the values d that are not null.

    Given the `size` of unweighted values, their sums are all but exact, at some cost in time.
    """
    sums, scaled = {"count": values.count()}, values
    if weighted:
        scaled = values * nw.col("w")
        sums["weight"] = nw.when(~values.is_null()).then(nw.col("w")).sum()
    for name, terms, power in (("first", scaled, 1), ("second", scaled * values, 2)):
        parts = (terms,) if size is None else _split(terms, size**power)
        sums[name] = functools.reduce(operator.add, (part.sum() for part in parts))
    return sums


def extremes(values: nw.Expr) -> dict[str, nw.Expr]:
    """Return the aggregates ``low`` and ``high``."""
    return {"low": values.min(), "high": values.max()}


def read_sums(table: pd.DataFrame) -> Floats:
    """Return the result of `shifted_sums` as four rows."""
    names = ["count", "weight" if "weight" in table else "count", "first", "second"]
    return np.array(table[names].to_numpy(dtype=np.float64).T)


def _too_much_cancels(sums: Floats, *, exact: bool) -> Mask:
    count, weight, first, second = sums
    # Measured on sums of one repeated value, which round the worst.
    rounding = EPSILON if exact else EPSILON * count / 8
    allowed = np.clip(_TOLERANCE / rounding, *_CANCELLATION)
    return np.asarray(second - first / weight * first < second / allowed)


def centred_moments(
    sums: Floats,
    shift: Floats,
    rescan: Callable[[Floats], pd.DataFrame],
    *,
    frequency: bool,
    exact: bool = False,
) -> Moments:
    """Turn sums about `shift` into moments, summing again about the means while digits are lost.

    `rescan` takes each group's new shift, and returns its sums and its unshifted `extremes`.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MOST_RESCANS):
            mean = shift + sums[2] / sums[1]
            astray = (_too_much_cancels(sums, exact=exact) | np.isinf(sums[3])) & (mean != shift)
            if not (astray.any() and np.isfinite(mean).all()):
                break
            table, exact = rescan(mean), False
            sums, flat = read_sums(table), (table["low"] == table["high"]).to_numpy(dtype=bool)
            sums[2:, flat] = 0.0
            shift = np.where(flat, table["low"].to_numpy(dtype=np.float64), mean)
        count, weight, first, second = sums
        correction = first / weight
        origin = float(shift[np.abs(shift).argmin()])
        ss = np.maximum(second - first * correction, 0.0)
        return Moments(
            weight if frequency else count, weight, (shift - origin) + correction, ss, origin
        )
