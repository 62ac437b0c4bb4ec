"""R's ``summary(lm())``, and the same layout under a robust covariance."""

from collections.abc import Iterable

import numpy as np

from linmeans.core.inference import FTest
from linmeans.core.model_report import CoefficientTests, Goodness, ModelReport, Residuals
from linmeans.report.access import present
from linmeans.report.document import Content, Heading, LongTable, Text
from linmeans.report.r import code, inference
from linmeans.report.r.fit import RModel
from linmeans.report.r.numbers import format_c, format_number, format_pvalue, zap_small
from linmeans.report.r.tables import coefficient_table, named_vector
from linmeans.report.wording import covariance_name

_DIGITS = 4
_QUARTILES = ("Min", "1Q", "Median", "3Q", "Max")


def missingness(model: RModel) -> str | None:
    """Say how many rows were dropped, in R's words."""
    if not (count := model.n_missing):
        return None
    return f"{count} observation{'s' * (count > 1)} deleted due to missingness"


def content(report: ModelReport, model: RModel) -> Content:
    """Lay out the call, the residuals, the coefficients and the fit."""
    printed_call = model.printed_call()
    robust = f" ({covariance_name(model.provenance)})" if model.vcov else ""
    dropped = missingness(model)
    return [
        Heading("Call:", ["", "Call:"]),
        Text(" ".join(line.strip() for line in printed_call), [*printed_call, ""]),
        _residuals(report.residuals) if report.residuals else None,
        Heading(f"Coefficients{robust}:"),
        _coefficients(present(report.coefficients), model),
        "",
        _residual_error(report.goodness),
        dropped and f"  ({dropped})",
        _rsquared(report.goodness),
        _f_statistic(present(report.regression), model),
        "",
    ]


def _residuals(residuals: Residuals) -> Content:
    if residuals.rows is None:
        table = named_vector(_QUARTILES, zap_small(residuals.values.tolist(), _DIGITS + 1), _DIGITS)
    else:
        table = named_vector([str(row + 1) for row in residuals.rows], residuals.values, _DIGITS)
    return [Heading("Weighted Residuals:" if residuals.weighted else "Residuals:"), table, ""]


def _has_own_df(model: RModel) -> bool:
    """Whether t is on other degrees of freedom than the residual ones, which print below."""
    return model.provenance.cov_type in ("unequal", "CR1", "CR2")


def _coefficients(tests: CoefficientTests, model: RModel) -> LongTable:
    names = inference.coefficient_names(model, tests.labels, tests.terms)
    columns = {"Estimate": tests.estimate, "Std. Error": tests.se, "df": tests.df}
    columns |= {"t value": tests.statistic, "Pr(>|t|)": tests.pvalue}
    if not _has_own_df(model):
        del columns["df"]

    def table(count: int) -> Content:
        rows = list(names)[:count]
        return coefficient_table(
            [names[row] for row in rows],
            {name: values[rows] for name, values in columns.items()},
            digits=_DIGITS,
            estimates=["Estimate", "Std. Error"],
            statistics=["t value"],
        )

    return LongTable(len(names), table)


def _residual_error(fit: Goodness) -> str:
    sigma = format_number(float(f"{fit.sigma:.{_DIGITS}g}"))
    return f"Residual standard error: {sigma} on {fit.df_resid} degrees of freedom"


def _rsquared(fit: Goodness) -> Text:
    plain = f"Multiple R-squared:  {format_c(fit.rsquared, _DIGITS)},"
    adjusted = f"Adjusted R-squared:  {format_c(fit.rsquared_adj, _DIGITS)}"
    return Text(f"{plain} {adjusted}", [f"{plain}\t{adjusted} "])


def _f_statistic(test: FTest, model: RModel) -> str:
    df_denom = format_number(test.df_denom, _DIGITS if _has_own_df(model) else 7)
    return (
        f"F-statistic: {format_c(test.statistic, _DIGITS)} on {format_number(test.df_num)} and "
        f"{df_denom} DF,  p-value: {format_pvalue(test.pvalue)}"
    )


def lines(report: ModelReport, model: RModel) -> list[str | None]:
    """Return the code that follows `RModel.fit`."""
    if model.vcov is None and report.residuals is not None:
        zeros = _exact_zeros(report, model)
        if not zeros:
            return ["print(summary(fit))"]
        remark = "# These are exactly zero, where R's arithmetic leaves rounding noise"
        return ["s <- summary(fit)", remark, *zeros, "print(s)"]
    df = "df, " if _has_own_df(model) else ""
    return [
        f"L <- {inference.IDENTITY}",
        "rownames(L) <- names(coef(fit))",
        *inference.t_lines(model),
        f"table <- cbind(Estimate = estimate, `Std. Error` = se, {df}`t value` = t,",
        "  `Pr(>|t|)` = 2 * pt(-abs(t), df))",
        f"printCoefmat(table, digits = 4, cs.ind = 1:2, tst.ind = {4 if df else 3})",
        None
        if np.isnan(present(report.regression).statistic)
        else inference.regression_line(model),
    ]


def _exact_zeros(report: ModelReport, model: RModel) -> list[str]:
    tests, residuals = present(report.coefficients), present(report.residuals)
    order = list(inference.coefficient_names(model, tests.labels, tests.terms))
    zeros = []
    if residuals.rows is not None and (rows := _positions(residuals.values == 0)):
        zeros.append(f"s$residuals[{rows}] <- 0")
    if rows := _positions(tests.statistic[order] == 0):
        zeros.append(f's$coefficients[{rows}, c("Estimate", "t value")] <- 0')
    if report.goodness.ess == 0 and model.has_intercept:
        zeros.append("s$r.squared <- s$fstatistic[1] <- 0")
    return zeros


def _positions(marked: Iterable[bool]) -> str | None:
    found = np.flatnonzero(list(marked)) + 1
    return code.numbers(found) if len(found) else None


def notes(model: RModel) -> tuple[str, ...]:
    """Say where R's own printout would differ."""
    if model.has_intercept or model.vcov:
        return ()
    return (
        "R-squared and F are about the grand mean. Without an intercept R takes them about zero; "
        "f_test() of every coefficient gives its F.",
    )
