"""The model as a regression, under the names of statsmodels' OLS results."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from linmeans.core.comparisons import Hypotheses
from linmeans.core.contrasts import Contrasts, Identity
from linmeans.core.inference import FTest, f_inference
from linmeans.core.levels import Levels
from linmeans.core.options import check_alpha, check_alternative
from linmeans.core.records import Floats
from linmeans.errors import warn
from linmeans.inputs.restrictions import read_restrictions, restriction_labels
from linmeans.model.base import ModelBase
from linmeans.results.restriction import CoefficientFTest, CoefficientTTest, CoefficientTTests
from linmeans.stats import linear
from linmeans.stats.anova import regression_test
from linmeans.stats.coefficients import log_likelihood, predict, restricted, restriction_test
from linmeans.stats.comparisons.table import adjust_table, t_table
from linmeans.stats.distributions.student import interval, t_critical, t_pvalue


class RegressionMethods(ModelBase):
    """Coefficients and measures of fit."""

    def _by_coefficient(self, values: Floats) -> pd.Series:
        return pd.Series(values, index=self._coefficients.labels, copy=True)

    @cached_property
    def _coefficient_tests(self) -> linear.TStatistics:
        estimates = self._coefficients.estimates
        return linear.each_t(estimates, Identity.of(len(estimates)), self._coefficients.labels)

    @cached_property
    def _regression_test(self) -> FTest:
        return regression_test(self._fit)

    @property
    def params(self) -> pd.Series:
        """The regression coefficients, under the formula's coding."""
        return self._by_coefficient(self._coefficients.estimates.values)

    @property
    def bse(self) -> pd.Series:
        """The coefficients' standard errors, under the model's covariance."""
        fitted = self._coefficients
        return self._by_coefficient(linear.standard_errors(fitted.estimates, fitted.labels))

    @property
    def tvalues(self) -> pd.Series:
        """Each coefficient over its standard error."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """The coefficients' two-sided p-values: from t, under robust covariances too."""
        tests = self._coefficient_tests
        return self._by_coefficient(t_pvalue(tests.statistic, tests.df))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        r"""Return the coefficients' intervals, :math:`b \pm t_{1 - \alpha/2} \, se`.

        R: ``confint(fit)``. Stata: the last columns of ``regress``.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        pandas.DataFrame
            The lower limits in column 0, and the upper in column 1.

        Examples
        --------
        >>> from linmeans import OneWayModel
        >>> OneWayModel.from_groups({"a": [4, 12, 8], "b": [17, 8, 11]}).conf_int().round(2)
                          0      1
        Intercept      1.11  14.89
        C(group)[T.b] -5.75  13.75
        """
        tests = self._coefficient_tests
        limits = interval(tests.estimate, tests.se * t_critical(check_alpha(alpha), tests.df))
        return pd.DataFrame(np.column_stack(limits), index=self._coefficients.labels)

    def cov_params(self) -> pd.DataFrame:
        """Return the coefficients' covariance matrix.

        R: ``vcov(fit)``, or ``sandwich`` and ``clubSandwich``. Stata: ``estat vce``.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> from linmeans import OneWayModel
        >>> OneWayModel.from_groups({"a": [4, 12, 8], "b": [17, 8, 11]}).cov_params().round(2)
                       Intercept  C(group)[T.b]
        Intercept           6.17          -6.17
        C(group)[T.b]      -6.17          12.33
        """
        estimates, labels = self._coefficients.estimates, self._coefficients.labels
        matrix = estimates.covariance.matrix(Identity.of(len(labels)))
        return pd.DataFrame(matrix, index=labels, columns=labels)

    @property
    def fvalue(self) -> float:
        """F for the whole regression, covariates included. For the grouping, see `omnibus`."""
        return self._regression_test.statistic

    @property
    def f_pvalue(self) -> float:
        """The p-value of `fvalue`."""
        return self._regression_test.pvalue

    @property
    def rsquared(self) -> float:
        """The share of the sum of squares about the grand mean that the model explains."""
        return self.ess / (self.ess + self.ssr)

    @property
    def rsquared_adj(self) -> float:
        """R², adjusted for the number of coefficients."""
        return 1 - self.scale / ((self.ess + self.ssr) / (self.nobs - 1))

    @property
    def df_model(self) -> int:
        """The number of coefficients, less one."""
        return len(self._fit.theta) - 1

    @property
    def df_resid(self) -> int:
        """The number of observations, less the coefficients."""
        return self._fit.df_resid

    @property
    def scale(self) -> float:
        """The pooled residual variance, `ssr` / `df_resid`."""
        return self._fit.scale

    @property
    def ssr(self) -> float:
        """The (weighted) sum of squared residuals."""
        return self._fit.ssr

    @property
    def ess(self) -> float:
        """The (weighted) explained sum of squares."""
        return self._fit.ess

    @property
    def llf(self) -> float:
        """The normal log-likelihood."""
        return log_likelihood(self._fit)

    @property
    def aic(self) -> float:
        """Akaike's criterion. R's is larger by 2, since it counts the variance as a parameter."""
        return 2 * (self.df_model + 1) - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion. R's is larger by log N, for the variance."""
        return math.log(self.nobs) * (self.df_model + 1) - 2 * self.llf

    @property
    def resid(self) -> pd.Series:
        """Each used row's response less its fitted value."""
        index = self._fit.rows("resid").rows.to_index()
        return pd.Series(self._fit.resid, index=index, copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """Each used row's fitted value."""
        fit, sample = self._fit, self._fit.rows("fittedvalues")
        values = (
            sample.y - fit.resid if fit.has_covariates else fit.moments.mean[sample.group.codes]
        )
        return pd.Series(values, index=sample.rows.to_index())

    def predict(self, data: Any = None) -> pd.Series:
        """Return the fitted value of each row of new data, on the scale of the response term.

        R: ``predict(fit, newdata)``. Stata: ``predict``.

        Parameters
        ----------
        data : table, optional
            The columns on the right of the formula. By default, the rows of the fit.

        Returns
        -------
        pandas.Series
            NaN, with a warning, for a row with a missing value. An unseen level is refused.

        Examples
        --------
        >>> from linmeans import OneWayModel
        >>> model = OneWayModel.from_groups({"a": [4, 12, 8], "b": [17, 8, 11]})
        >>> model.predict({"group": ["b", "a"]}).tolist()
        [12.0, 8.0]
        """
        if data is None:
            return self.fittedvalues
        index, terms = self._origin.predictor.evaluate(data, self._term_levels)
        values = predict(self._fit, self._design, terms)
        if count := int(np.isnan(values).sum()):
            warn(f"The prediction is NaN in {count:,} of {len(values):,} rows, for missing values.")
        return pd.Series(values, index=index)

    def t_test(
        self, r: Any, *, alternative: str = "two-sided", alpha: float = 0.05
    ) -> CoefficientTTest | CoefficientTTests:
        r"""Test linear restrictions on `params`, one at a time. For the means, see `contrast`.

        Parameters
        ----------
        r : array_like, str or tuple
            As in statsmodels: a row or matrix R, a pair (R, q), or equations in the names of
            `params`.
        alternative : {"two-sided", "less", "greater"}
        alpha : float
            One minus the confidence level.

        Returns
        -------
        HypothesisTest or Comparisons
            For several rows, unadjusted comparisons.

        Notes
        -----
        .. math:: t = (r'b - q) / \sqrt{r' V r}

        R: ``multcomp::glht``. Stata: ``lincom``.

        Examples
        --------
        >>> from linmeans import OneWayModel
        >>> model = OneWayModel.from_groups({"a": [4, 12, 8], "b": [17, 8, 11]})
        >>> round(model.t_test("C(group)[T.b] = 0").statistic, 5)
        1.13899
        """
        side, alpha = check_alternative(alternative), check_alpha(alpha)
        given = read_restrictions(r, self._coefficients)
        estimates = restricted(self._fit, self._coefficients, given.matrix)
        labels = restriction_labels(given)
        options: dict[str, Any] = {
            "method": "t test of coefficients",
            "alternative": side,
            "alpha": alpha,
        }
        if len(labels) == 1:
            record = linear.contrast_test(
                estimates,
                np.ones(1),
                kind="hypothesis.t_test",
                label=labels[0],
                value=float(given.constants[0]),
                detail=given,
                **options,
            )
            return CoefficientTTest(record, self._provenance())
        each = Identity.of(len(labels))
        estimate, se, _, df = linear.t_statistics(estimates, each, given.constants)
        rows = Hypotheses(Levels(given.labels), Contrasts(given.matrix), labels, given.constants)
        table = adjust_table(
            t_table(rows, estimate, se, df, kind="hypothesis.t_tests", **options), "none"
        )
        table = replace(table, estimates=self._coefficients.estimates, detail=given)
        return CoefficientTTests(table, self._provenance())

    def f_test(self, r: Any) -> CoefficientFTest:
        r"""Test linear restrictions on `params`, all at once.

        Parameters
        ----------
        r : array_like, str or tuple
            As for `t_test`. Rows that follow from the others are not counted.

        Returns
        -------
        HypothesisTest

        Notes
        -----
        .. math:: F = (Rb - q)' (R V R')^{-1} (Rb - q) / \operatorname{rank} R

        with the small-sample correction of the model's covariance, as in `omnibus`.

        R: ``car::linearHypothesis``. Stata: ``test``.

        Examples
        --------
        >>> from linmeans import OneWayModel
        >>> groups = {"a": [4, 6, 5, 7], "b": [8, 9, 7, 10], "c": [5, 7, 6, 9]}
        >>> round(OneWayModel.from_groups(groups).f_test([[0, 1, 0], [0, 0, 1]]).statistic, 2)
        4.36
        """
        given = read_restrictions(r, self._coefficients)
        record = f_inference(
            restriction_test(self._fit, self._coefficients, given),
            kind="hypothesis.f_test",
            method="F test of coefficients",
            label=", ".join(restriction_labels(given)),
            detail=given,
        )
        return CoefficientFTest(record, self._provenance())

    def to_statsmodels(self) -> Any:
        """Refit the same rows in statsmodels, for what only it offers.

        Frequency weights become repeated rows. statsmodels has neither ``"CR2"`` nor
        ``"unequal"``, so those are refused: call ``fit("CR1")`` or ``fit("HC2")`` first.

        Returns
        -------
        statsmodels.regression.linear_model.RegressionResults
            An OLS or WLS fit with the same covariance, whose tests use t.

        Examples
        --------
        >>> from linmeans import OneWayModel
        >>> model = OneWayModel.from_groups({"a": [4, 12, 8], "b": [17, 8, 11]})
        >>> round(float(model.to_statsmodels().fvalue), 4)
        1.2973
        """
        from linmeans.model.export import to_statsmodels

        return to_statsmodels(self._fit, self._origin, self._term_levels)
