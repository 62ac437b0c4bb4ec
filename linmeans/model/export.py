"""Hand a model's evaluated rows to statsmodels, as a formula fit that can predict."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from statsmodels.regression.linear_model import OLS, WLS

from linmeans.core.levels import Levels
from linmeans.core.sample import Factor
from linmeans.errors import LinmeansError
from linmeans.inputs.codings import patsy_contrast
from linmeans.inputs.loaded import Origin
from linmeans.stats.anova import fit_positions
from linmeans.stats.fit import Fit

MAX_DESIGN_ENTRIES = 500_000_000
_NEAREST = {"CR2": "CR1", "unequal": "HC2"}
# Marks the frame of the fit itself, whose values need no evaluation.
_OWN_ROWS = "linmeans rows"


class _StoredFactor:
    """A factor in patsy's protocol that knows its values, and asks the model for new ones."""

    origin = None

    def __init__(self, name: str, values: Any, predict: Any = None) -> None:
        self._name, self._values, self._predict = name, values, predict

    def name(self) -> str:
        return self._name

    def memorize_passes_needed(self, state: Any, eval_env: Any) -> int:
        return 0

    def eval(self, state: Any, data: Any) -> Any:
        return self._values if _OWN_ROWS in data else self._predict(data)


def _term_factor(
    at: int, values: Any, index: pd.Index, origin: Origin, term_levels: Sequence[Levels | None]
) -> _StoredFactor:
    term, levels = origin.design.terms[at], term_levels[at]

    def boxed(labels: pd.Index, data: Any) -> Any:
        if levels is None or term.coding is None:
            return pd.DataFrame(data, index=labels)
        column = pd.Series(np.array([*levels, None], dtype=object)[data], labels, dtype=object)
        return patsy.builtins.C(column, patsy_contrast(term.coding, levels), list(levels))

    def predict(data: Any) -> Any:
        labels, terms = origin.predictor.evaluate(data, term_levels)
        return boxed(labels, terms[at])

    return _StoredFactor(term.name, boxed(index, values), predict)


def to_statsmodels(fit: Fit, origin: Origin, term_levels: Sequence[Levels | None]) -> Any:
    """Fit the same model, with the same covariance, in statsmodels."""
    sample, design = fit.rows("to_statsmodels()"), origin.design
    if fit.cov_type in _NEAREST:
        raise LinmeansError(
            f"statsmodels has no {fit.cov_type!r} covariance. "
            f"The nearest is model.fit({_NEAREST[fit.cov_type]!r}).to_statsmodels()."
        )
    if fit.moments.nobs * len(fit.theta) > MAX_DESIGN_ENTRIES:
        raise LinmeansError(
            f"statsmodels would need a matrix of {fit.moments.nobs:,} by {len(fit.theta):,}; the "
            f"limit is {MAX_DESIGN_ENTRIES:,} entries. Export a model of fewer rows or levels."
        )
    rows = np.repeat(
        np.arange(len(sample.y)), 1 if sample.counts is None else sample.counts.astype(int)
    )
    index, held = sample.rows.to_index()[rows], (sample.group, *sample.covariates)
    terms = [patsy.INTERCEPT] if design.intercept else []
    for at, position in enumerate(fit_positions(design)):
        data = held[position]
        values = (data.codes if isinstance(data, Factor) else data.values)[rows]
        terms.append(patsy.Term([_term_factor(at, values, index, origin, term_levels)]))
    response = _StoredFactor(design.response.name, pd.Series(sample.y[rows], index))
    description = patsy.ModelDesc([patsy.Term([response])], terms)
    y, x = patsy.dmatrices(description, {_OWN_ROWS: True}, return_type="dataframe")
    model = OLS(y, x) if sample.precisions is None else WLS(y, x, sample.precisions.copy())
    # What `from_formula` would set, for anova_lm and predict; statsmodels 0.15 renamed the design.
    model.formula = model.data.formula = design.formula
    model.data.design_info = model.data.model_spec = x.design_info
    if sample.clusters is None:
        return model.fit(cov_type=fit.cov_type, use_t=True)
    groups = sample.clusters.codes[rows].astype(np.int64)
    return model.fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)
