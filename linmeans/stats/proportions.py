"""The chi-square test of proportions, and the exact binomial test."""

import bisect
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from linmeans.core.classical import Description, Rates, Tails, Trials
from linmeans.core.inference import Inference
from linmeans.core.options import Alternative
from linmeans.core.records import Floats
from linmeans.errors import DataError, LinmeansError, warn
from linmeans.stats.distributions.student import chi2_sf, t_critical
from linmeans.stats.means import t_tails

_FEW = 5
# Outcomes whose probabilities agree this closely count as equally likely, as in R and SciPy.
_TIE = 1 + 1e-7


def _wald(name: str, count: float, nobs: float, critical: float) -> Description:
    rate = count / nobs
    sd = math.sqrt(rate * (nobs - count) / nobs)
    se = sd / math.sqrt(nobs)
    return Description(name, int(nobs), rate, se, sd, rate - critical * se, rate + critical * se)


def _wilson_limit(count: float, nobs: float, z: float, side: int) -> float:
    """Return the rate below (side -1) or above (+1) which `count` is over z standard errors off."""
    if (count <= 0) if side < 0 else (count >= nobs):
        return float(side > 0)
    spread = math.sqrt(count * (nobs - count) / nobs + z * z / 4)
    return (count + z * z / 2 + side * z * spread) / (nobs + z * z)


def _limits(
    limit: Callable[[int], float], floor: float, alternative: Alternative
) -> tuple[float, float]:
    """Return `limit` at -1 and +1 within `floor` to 1; a one-sided interval runs to one end."""
    low = floor if alternative == "less" else max(limit(-1), floor)
    return low, 1.0 if alternative == "greater" else min(limit(1), 1.0)


def _yates(counts: Floats, nobs: Floats, null_rates: Floats | None) -> float:
    """Return the continuity correction, which never carries a lone difference past zero."""
    if len(counts) > 2:
        return 0.0
    if null_rates is None:
        return min(0.5, float(abs(counts[0] / nobs[0] - counts[1] / nobs[1]) / (1 / nobs).sum()))
    return min(0.5, float(abs(counts[0] - nobs[0] * null_rates[0]))) if len(counts) == 1 else 0.5


def _chi_square(
    counts: Floats, nobs: Floats, null_rates: Floats | None, correction: float
) -> float:
    rates = counts.sum() / nobs.sum() if null_rates is None else null_rates
    observed, expected = np.stack([counts, nobs - counts]), np.stack([rates, 1 - rates])
    expected = nobs * expected.reshape(2, -1)
    if not expected.all():
        raise DataError(
            f"The test is undefined: every trial is a {'success' if counts.any() else 'failure'}, "
            "so the proportions cannot differ. Use binomial_test() for an interval."
        )
    if expected.min() < _FEW - 1e-9:
        instead = "binomial_test()" if len(counts) == 1 else "Fisher's exact test"
        warn(
            f"An expected count is {expected.min():.3g}, under {_FEW}, so the chi-square "
            f"approximation may be poor. Consider {instead}."
        )
    return float(((np.abs(observed - expected) - correction) ** 2 / expected).sum())


def _with_direction(
    test: Inference, detail: Rates, correction: float, alternative: Alternative
) -> Inference:
    """Add z, the estimate and its interval to a test of one rate or of a difference of two."""
    critical = float(t_critical(test.alpha, math.inf, alternative))
    sizes = [rate.n for rate in detail.rates]
    reciprocal = sum(1 / n for n in sizes)
    se = math.hypot(*(rate.se for rate in detail.rates))
    if detail.null_rates:
        label, estimate, null = "p", detail.rates[0].mean, detail.null_rates[0]
        rate, count = null, detail.counts[0]
        low, high = _limits(
            lambda side: _wilson_limit(count + side * correction, sizes[0], critical, side),
            0.0,
            alternative,
        )
    else:
        label, estimate, null = "p1 - p2", detail.rates[0].mean - detail.rates[1].mean, 0.0
        rate, margin = sum(detail.counts) / sum(sizes), critical * se + correction * reciprocal
        low, high = _limits(lambda side: estimate + side * margin, -1.0, alternative)
    z = math.copysign(math.sqrt(test.statistic), estimate - null) + 0.0
    tails = t_tails(z, math.inf)
    fewest = min(min(count, n - count) for count, n in zip(detail.counts, sizes, strict=True))
    weak = f"An observed count is {fewest}, under {_FEW}, so the interval is only rough."
    return replace(
        test,
        label=label,
        pvalue=tails.under(alternative),
        estimate=estimate,
        se=se,
        ci_low=low,
        ci_high=high,
        null_value=null,
        alternative=alternative,
        detail=replace(detail, z=z, tails=tails, null_se=math.sqrt(rate * (1 - rate) * reciprocal)),
        notes=(weak,) if fewest < _FEW else (),
    )


def proportion_test(
    counts: Floats,
    nobs: Floats,
    null_rates: Floats | None,
    correct: bool,
    alternative: Alternative,
    alpha: float,
) -> Inference:
    """Test that the rates are equal, or that they equal `null_rates`, by Pearson's chi-square."""
    k = len(counts)
    df = k - 1 if null_rates is None else k
    if df > 1 and alternative != "two-sided":
        raise LinmeansError(
            f"alternative={alternative!r} needs one proportion, or the difference of two; this "
            f"test has {df} df and no direction. Leave alternative out."
        )
    correction = _yates(counts, nobs, null_rates) if correct else 0.0
    statistic = _chi_square(counts, nobs, null_rates, correction)
    critical = float(t_critical(alpha, math.inf))
    samples = enumerate(zip(counts.tolist(), nobs.tolist(), strict=True), start=1)
    detail = Rates(
        counts=tuple(int(count) for count in counts),
        rates=tuple(_wald(str(at), count, n, critical) for at, (count, n) in samples),
        null_rates=None if null_rates is None else tuple(null_rates.tolist()),
        corrected=correction > 0,
    )
    what = "equality of" if null_rates is None else "given"
    name = "proportions test" if k == 1 else f"test for {what} proportions"
    test = Inference(
        kind="proportions.chi_square",
        method=f"{k}-sample {name} {'with' if correction else 'without'} continuity correction",
        label="proportions",
        statistic=statistic,
        statistic_name="X-squared",
        pvalue=chi2_sf(statistic, df),
        df=df,
        alpha=alpha,
        detail=detail,
    )
    return _with_direction(test, detail, correction, alternative) if df == 1 else test


def _at_least(count: int, nobs: int, rate: float) -> float:
    return 1.0 if count == 0 else float(special.betainc(count, nobs - count + 1, rate))


def _at_most(count: int, nobs: int, rate: float) -> float:
    return 1.0 if count == nobs else float(special.betaincc(count + 1, nobs - count, rate))


def _opposite(count: int, nobs: int, rate: float) -> int | None:
    """Return the first outcome beyond the mean that is no more likely than `count`."""
    from scipy.stats import binom

    mean = nobs * rate
    beyond = range(math.ceil(mean), nobs + 1) if count < mean else range(math.floor(mean), -1, -1)
    likely = binom.pmf(count, nobs, rate) * _TIE
    at = bisect.bisect_left(beyond, True, key=lambda k: bool(binom.pmf(k, nobs, rate) <= likely))
    return beyond[at] if at < len(beyond) else None


def _clopper_pearson_limit(count: int, nobs: int, tail: float, side: int) -> float:
    if side < 0:
        return float(special.betaincinv(count, nobs - count + 1, tail)) if count else 0.0
    return float(special.betainccinv(count + 1, nobs - count, tail)) if count < nobs else 1.0


def binomial_test(
    count: int, nobs: int, rate: float, alternative: Alternative, alpha: float
) -> Inference:
    """Test one rate exactly. Two-sided, sum the outcomes no more likely than the one seen."""
    less, greater = _at_most(count, nobs, rate), _at_least(count, nobs, rate)
    expected, opposite = nobs * rate, _opposite(count, nobs, rate)
    near, other_tail = (less, _at_least) if count < expected else (greater, _at_most)
    far = 0.0 if opposite is None else other_tail(opposite, nobs, rate)
    tails = Tails(less, min(near + far, 1.0), greater)
    tail = alpha / 2 if alternative == "two-sided" else alpha
    low, high = _limits(
        lambda side: _clopper_pearson_limit(count, nobs, tail, side), 0.0, alternative
    )
    z = (count - expected) / math.sqrt(expected * (1 - rate)) if 0 < rate < 1 else None
    return Inference(
        kind="proportions.binomial",
        method="Exact binomial test",
        label="p",
        statistic=count,
        statistic_name="number of successes",
        pvalue=tails.under(alternative),
        estimate=count / nobs,
        se=math.sqrt(count * (nobs - count) / nobs**3),
        ci_low=low,
        ci_high=high,
        null_value=rate,
        alternative=alternative,
        alpha=alpha,
        detail=Trials(
            count=count, nobs=nobs, expected=expected, opposite=opposite, tails=tails, z=z
        ),
    )
