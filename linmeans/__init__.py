"""Compare group means: ANOVA, contrasts, multiple comparisons, assumptions and influence.

The names in ``__all__`` are the public interface. Every submodule is internal.
"""

import importlib
from typing import TYPE_CHECKING

from linmeans.errors import DataError, FormulaError, LinmeansError, LinmeansWarning

if TYPE_CHECKING:
    from linmeans.functions.files import read
    from linmeans.functions.means import ttest, variance_test, ztest
    from linmeans.functions.power import power_anova, power_proportions, power_ttest
    from linmeans.functions.proportions import binomial_test, proportion_test
    from linmeans.functions.ranks import rank_sum, sign_test, signed_rank
    from linmeans.functions.tables import balance_table, model_table
    from linmeans.model.one_way import OneWayModel, oneway
    from linmeans.report.summary import Summary
    from linmeans.results.comparisons import Comparisons
    from linmeans.results.hypothesis import HypothesisTest

__version__ = "0.1.0"

__all__ = [
    "Comparisons",
    "DataError",
    "FormulaError",
    "HypothesisTest",
    "LinmeansError",
    "LinmeansWarning",
    "OneWayModel",
    "Summary",
    "balance_table",
    "binomial_test",
    "model_table",
    "oneway",
    "power_anova",
    "power_proportions",
    "power_ttest",
    "proportion_test",
    "rank_sum",
    "read",
    "sign_test",
    "signed_rank",
    "ttest",
    "variance_test",
    "ztest",
]

# Modules load on first use, so a script pays only for what it calls.
_HOMES = {
    "functions.files": ("read",),
    "functions.means": ("ttest", "variance_test", "ztest"),
    "functions.power": ("power_anova", "power_proportions", "power_ttest"),
    "functions.proportions": ("binomial_test", "proportion_test"),
    "functions.ranks": ("rank_sum", "sign_test", "signed_rank"),
    "functions.tables": ("balance_table", "model_table"),
    "model.one_way": ("OneWayModel", "oneway"),
    "report.summary": ("Summary",),
    "results.comparisons": ("Comparisons",),
    "results.hypothesis": ("HypothesisTest",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"linmeans.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'linmeans' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
