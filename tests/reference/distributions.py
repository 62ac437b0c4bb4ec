"""Write distributions.json: studentized range and Dunnett tails, from mpmath at 25 digits.

Run `python tests/reference/distributions.py`; it takes a few minutes. The tail at infinite df is
integrated at Chebyshev points and interpolated, then integrated against the density of S. Each
step checks its own error.
"""

import json
from bisect import bisect
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path

import mpmath as mp

mp.mp.dps = 25
TOLERANCE = 1e-13
DFS = [1, 2, 3.7, 12, 60, 1000.5, 1e6]
# Each statistic is placed at one of these normal deviates, so p runs from near 1 to below 1e-60.
DEVIATES = [0.7, 2, 3.2, 4.5, 8, 17]
EDGES = [-10, -7, -4, -2, -1, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 9, 12, 16, 21, 27]
GROUPS = [2, 3, 10, 50, 200, 2000]
LOADINGS = [
    ([0.5**0.5] * 9, True),
    ([0.5**0.5] * 199, False),
    ([0.5**0.5] * 199, True),
    ([0.1, 0.6, 0.93], False),
    ([0.1, 0.6, 0.93], True),
]


def trapezoid(function, centre, step):
    """Sum outwards from the centre. For an entire integrand, halving the step squares the error."""
    terms = {}
    for direction in (1, -1):
        index, largest = 0, 0
        while abs(index * step) < 6 or terms[index - direction] > largest * 1e-18:
            terms[index] = function(centre + index * step)
            index, largest = index + direction, max(largest, terms[index])
    fine = mp.fsum(terms.values())
    coarse = 2 * mp.fsum(term for index, term in terms.items() if index % 2 == 0)
    if abs(coarse / fine - 1) > 1e-8:
        return trapezoid(function, centre, step / 2)
    return fine * step


def range_tail(groups):
    def tail(w):
        gap = mp.sqrt(2) * w

        def integrand(z):
            # z is the smallest value, and some other one lies beyond z + gap.
            above = mp.ncdf(-z)
            none = (groups - 1) * mp.log1p(-min(mp.ncdf(-z - gap) / above, 1))
            return groups * mp.npdf(z) * above ** (groups - 1) * -mp.expm1(none)

        return trapezoid(integrand, -gap / 2, mp.mpf(1) / (6 if groups < 20 else 12))

    return tail


def dunnett_tail(loadings, two_sided):
    factors = [(mp.mpf(a), mp.sqrt(1 - mp.mpf(a) ** 2), n) for a, n in Counter(loadings).items()]

    def tail(w):
        def integrand(z):
            none = 0
            for loading, residual, repeats in factors:
                exceeds = mp.ncdf((loading * z - w) / residual)
                if two_sided:
                    exceeds += mp.ncdf((-loading * z - w) / residual)
                none += repeats * mp.log1p(-min(exceeds, 1))
            return mp.npdf(z) * -mp.expm1(none)

        # Each loading has a mode of its own, so the whole line is swept.
        step = mp.mpf(1) / 8
        reach = int((max(loadings) * abs(w) + 9) / step)
        left = -reach if two_sided else int(-9 / step)
        terms = [integrand(index * step) for index in range(left, reach + 1)]
        assert abs(2 * mp.fsum(terms[::2]) / mp.fsum(terms) - 1) < 1e-6
        return mp.fsum(terms) * step

    return tail


def interpolated(tail, size=20):
    unit = [mp.cos(mp.pi * (j + 0.5) / size) for j in range(size)]
    weights = [(-1) ** j * mp.sin(mp.pi * (j + 0.5) / size) for j in range(size)]

    @cache
    def panel(low, high):
        nodes = [(low + high + (high - low) * x) / 2 for x in unit]
        values = [mp.log(tail(node)) for node in nodes]

        def polynomial(w):
            terms = [weight / (w - node) for weight, node in zip(weights, nodes, strict=True)]
            return mp.exp(mp.fdot(terms, values) / mp.fsum(terms))

        probe = mp.mpf(low + high) / 2
        if abs(polynomial(probe) / tail(probe) - 1) < TOLERANCE:
            return polynomial
        return lambda w: panel(low, probe)(w) if w < probe else panel(probe, high)(w)

    def approximation(w):
        if not EDGES[0] < w < EDGES[-1]:
            return mp.mpf(w < 0)
        index = bisect(EDGES, w)
        return panel(EDGES[index - 1], EDGES[index])(w)

    return approximation


def studentized(tail, t, df):
    t, df = mp.mpf(t), mp.mpf(df)
    constant = mp.log(2) + df / 2 * mp.log(df / 2) - mp.loggamma(df / 2)

    def integrand(u):
        return mp.exp(constant + df * (u - mp.exp(2 * u) / 2)) * tail(t * mp.exp(u))

    centre = -mp.log1p(max(t, 0) ** 2 / df) / 2
    low, high = -40 / df - 7 / mp.sqrt(df), min(3, 7 / mp.sqrt(df))
    inner = [k / mp.sqrt(df) for k in (-20, -10, -5, -2, 0, 0.5, 1, 1.5, 2, 4)]
    cuts = [centre + cut for cut in [low, *(c for c in inner if low < c < high), high]]
    scale = integrand(centre)
    with mp.workdps(20):
        parts = [
            mp.quad(lambda u: integrand(u) / scale, pair, method="gauss-legendre", error=True)
            for pair in pairwise(cuts)
        ]
    value, error = map(mp.fsum, zip(*parts, strict=True))
    assert error < TOLERANCE * value
    return float(value * scale)


def rows(tail, deviates, unit=1):
    """Give [statistic, df, tail], where the statistic is `unit` times a t."""
    tail = interpolated(tail)
    cases = [
        (float(mp.nstr(unit * mp.sign(a) * mp.sqrt(df * mp.expm1(a * a / df)), 4)), df)
        for df in DFS
        for a in deviates
    ]
    return [[x, df, studentized(tail, x / unit, df)] for x, df in cases]


if __name__ == "__main__":
    output = {
        "mpmath": mp.__version__,
        "range": {groups: rows(range_tail(groups), DEVIATES, mp.sqrt(2)) for groups in GROUPS},
        "dunnett": [
            {
                "loadings": list(Counter(loadings).items()),
                "two_sided": two_sided,
                "rows": rows(
                    dunnett_tail(loadings, two_sided), DEVIATES if two_sided else [-1, *DEVIATES]
                ),
            }
            for loadings, two_sided in LOADINGS
        ],
    }
    Path(__file__).with_suffix(".json").write_text(json.dumps(output) + "\n", encoding="utf-8")
