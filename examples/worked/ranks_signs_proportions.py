"""The rank-sum test with and without ties, the sign test, and two proportions."""

from pathlib import Path

import linmeans

DATA = Path(__file__).parent.parent / "data"

small = linmeans.rank_sum([11, 22, 14, 21], [20, 9, 12, 10])
print(small, small.rank_sums, sep="\n")

dogs = linmeans.OneWayModel("years ~ breed", DATA / "dogs.csv")
print(dogs.rank_sum(), dogs.rank_sum(method="exact"), sep="\n")

signs = linmeans.sign_test([1] * 443 + [-1] * 102)
print(f"{signs.n_positive} positive, {signs.n_negative} negative: p = {signs.pvalue:.4e}")

for correct in (False, True):
    print(linmeans.proportion_test([71, 45], [105, 87], correct=correct))
