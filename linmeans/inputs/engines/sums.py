"""Sums about a shift, and the moments that they give once nothing cancels."""

from collections.abc import Callable

import narwhals as nw
import numpy as np
import pandas as pd

from linmeans.core.moments import Moments
from linmeans.core.records import Floats

# Σd² may be this many times the centred sum of squares: a loss of six bits, at a shift of 8 SD.
_MOST_CANCELLATION = 64
_MOST_RESCANS = 3


def shifted_sums(values: nw.Expr, *, weighted: bool, prefix: str = "") -> dict[str, nw.Expr]:
    """Return the aggregates Σ1, Σw, Σwd and Σwd² over the values d that are not null."""
    sums, scaled = {"count": values.count()}, values
    if weighted:
        scaled = values * nw.col("w")
        sums["weight"] = nw.when(~values.is_null()).then(nw.col("w")).sum()
    sums |= {"first": scaled.sum(), "second": (scaled * values).sum()}
    return {prefix + name: total for name, total in sums.items()}


def extremes(values: nw.Expr) -> dict[str, nw.Expr]:
    """Return the aggregates ``low`` and ``high``."""
    return {"low": values.min(), "high": values.max()}


def read_sums(table: pd.DataFrame, prefix: str = "") -> Floats:
    """Return the result of `shifted_sums` as four rows."""
    weight = "weight" if f"{prefix}weight" in table else "count"
    names = [prefix + name for name in ("count", weight, "first", "second")]
    return np.array(table[names].to_numpy(dtype=np.float64).T)


def centred_moments(
    sums: Floats, shift: Floats, rescan: Callable[[Floats], pd.DataFrame], *, frequency: bool
) -> Moments:
    """Turn sums about `shift` into moments, summing again about the means while digits are lost.

    `rescan` takes each group's new shift, and returns its sums and its unshifted `extremes`.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MOST_RESCANS):
            _, weight, first, second = sums
            mean = shift + first / weight
            astray = (second - first / weight * first < second / _MOST_CANCELLATION) & (
                mean != shift
            )
            if not (np.isfinite(mean).all() and (astray | np.isinf(second)).any()):
                break
            table = rescan(mean)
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
