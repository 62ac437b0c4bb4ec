"""How often deleting the largest Cook's distances misses the fewest rows that flip a test.

Each sample's test is significant at 0.05. Its minimum is `fragility`'s, which must be certified.
Rows are then deleted in falling order of Cook's distance, leaving two in each group, until the
test flips: either any rows, or only those whose own deletion raises p.
"""

import numpy as np
import pandas as pd
from scipy.stats import f_oneway

from linmeans import OneWayModel

SAMPLES = 200
# Groups, rows in each, and the distance from the lowest mean to the highest in SDs.
DESIGNS = [(2, 15, 1.0), (2, 100, 0.4), (3, 10, 1.4)]
ERRORS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.exponential(size=n),
}


def rows_needed(data, order):
    """Count the rows deleted in this order before p passes 0.05; infinite if it never does."""
    y, g, kept = data["y"].to_numpy(), data["g"].to_numpy(), np.ones(len(data), dtype=bool)
    for row in order:
        if np.count_nonzero(kept & (g == g[row])) > 2:
            kept[row] = False
            if f_oneway(*(y[kept & (g == group)] for group in np.unique(g))).pvalue > 0.05:
                return np.count_nonzero(~kept)
    return np.inf


def trials(groups, size, spread, draw):
    """Yield the minimum, and the rows that each of the two rules needs."""
    rng, g, done = np.random.default_rng(0), np.repeat(range(groups), size), 0
    while done < SAMPLES:
        data = pd.DataFrame({"y": draw(rng, len(g)) + spread * g / (groups - 1), "g": g})
        model = OneWayModel("y ~ C(g)", data)
        if (pvalue := model.omnibus().pvalue) > 0.05:
            continue
        fewest = model.fragility()
        assert fewest.certified
        if fewest.size is None:
            continue
        rows = model.influence().to_frame().sort_values("cooks_d", ascending=False)
        helpful = rows.index[rows["pvalue"] > pvalue]
        yield fewest.size, rows_needed(data, rows.index), rows_needed(data, helpful)
        done += 1


if __name__ == "__main__":
    print("| groups × rows | errors | median minimum | largest miss | largest that raise p miss |")
    print("|---|---|---|---|---|")
    for groups, size, spread in DESIGNS:
        for name, draw in ERRORS.items():
            minimum, *needed = np.array(list(trials(groups, size, spread, draw))).T
            misses = " | ".join(f"{np.mean(each > minimum):.0%}" for each in needed)
            print(f"| {groups} × {size} | {name} | {np.median(minimum):g} | {misses} |", flush=True)
