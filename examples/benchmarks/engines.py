"""Lazy tables: the fit, beside one GROUP BY of count, mean and variance in the same engine.

The rows are made as they are read, so the table takes no memory and the GROUP BY has no file to
wait for. Set LINMEANS_ENGINE_ROWS for a quicker run than the full 200 million.
"""

import os
from functools import partial

from harness import Job, Peer

import linmeans

ROWS = int(os.environ.get("LINMEANS_ENGINE_ROWS", 200_000_000))


def relation(gap, rows=ROWS):
    """Ten groups near 1e7, with an SD of 0.29 and `gap` between neighbouring means."""
    import duckdb

    return duckdb.sql(
        f"SELECT i % 10 AS g, 1e7 + {gap:e} * (i % 10) + (hash(i) >> 11) / 2 ** 53 AS y "
        f"FROM range({rows}) AS r(i)"
    )


def stored(gap):
    """Store a tenth of those rows in a table, where the GROUP BY is at its fastest."""
    import duckdb

    relation(gap, ROWS // 10).create("stored")
    return duckdb.table("stored")


def fit(table):
    model = linmeans.OneWayModel("y ~ C(g)", table)
    model.anova_table()
    return model.means.to_numpy()


def levene(table):
    return linmeans.OneWayModel("y ~ C(g)", table).levene().statistic


def group_by(table):
    rows = table.aggregate("g, count(y), avg(y), var_samp(y)", "g").order("g").fetchall()
    return [mean for _, _, mean, _ in rows]


def engine_medians(table):
    return table.aggregate("g, median(y)", "g").fetchall()


GROUP_BY = Peer("GROUP BY", group_by, target=1 / 3)
# DuckDB reserves far more address space than it uses.
duckdb_job = partial(Job, memory_mb=1000, address_space_gb=None, timeout=900)

JOBS = [
    duckdb_job(f"DuckDB fit, {ROWS:,} rows", partial(relation, 0.01), fit, [GROUP_BY]),
    duckdb_job(f"DuckDB fit, {ROWS:,} rows, far apart", partial(relation, 1e3), fit, [GROUP_BY]),
    duckdb_job(f"DuckDB fit, {ROWS // 10:,} stored rows", partial(stored, 0.01), fit, [GROUP_BY]),
    duckdb_job(
        f"DuckDB fit, {ROWS // 10:,} stored rows, far apart", partial(stored, 1e3), fit, [GROUP_BY]
    ),
    duckdb_job(
        f"DuckDB fit and Levene, {ROWS // 10:,} stored rows",
        partial(stored, 0.01),
        levene,
        [Peer("median() alone", engine_medians, same_answer=False)],
    ),
]
