"""The model as R's ``lm``, ``anova``, ``car::Anova``, ``aov`` and ``oneway.test`` print it."""

import math
from collections.abc import Sequence

from linmeans.core.anova import Anova
from linmeans.core.model_report import ModelReport
from linmeans.core.provenance import Provenance
from linmeans.report.access import present
from linmeans.report.characters import ljust, visible, width
from linmeans.report.document import Content, Document, Heading, Text
from linmeans.report.expressions import script
from linmeans.report.r import inference, lm
from linmeans.report.r.anova import omnibus
from linmeans.report.r.fit import RModel
from linmeans.report.r.tables import Numbers, anova_table, coefficient_table, encode
from linmeans.report.wording import covariance_name


def lm_summary(report: ModelReport, provenance: Provenance) -> Document:
    """Lay out ``summary(lm())``."""
    model = RModel(provenance)
    written = script(*model.fit(), *lm.lines(report, model)) if model.has_coding else None
    return Document(lm.content(report, model), written, lm.notes(model))


def anova_summary(report: ModelReport, provenance: Provenance) -> Document:
    """Lay out ``anova()``; ``car::Anova()`` with covariates; Wald tests if robust."""
    model = RModel(provenance)
    tests = _anova_lines(present(report.anova), model)
    written = script(*model.fit(intercept=True), *tests) if all(tests) else None
    return Document(_anova(present(report.anova), model), written)


def lm_and_anova(report: ModelReport, provenance: Provenance) -> Document:
    """Lay out ``summary(lm())`` and then the ANOVA table."""
    first = lm_summary(report, provenance)
    if report.anova is None:
        return first
    model = RModel(provenance)
    refit = [] if model.has_intercept else model.refit_with_intercept()
    # Without covariates, the robust test of the grouping is the F that the first part has printed.
    repeats = model.vcov and not model.design.covariates
    tests = [] if repeats else [*refit, *_anova_lines(report.anova, model)]
    written = first.code and first.code + script(*tests)
    return Document([first.content, _anova(report.anova, model)], written, first.notes)


def aov_summary(report: ModelReport, provenance: Provenance) -> Document:
    """Lay out ``summary(aov())``, whose sums of squares are sequential."""
    model = RModel(provenance)
    names = [*model.term_names, "Residuals"]
    # R pads the names before it drops the intercept's row.
    size = max(len("(Intercept)"), *(width(encode(name)) for name in names))
    padded = [name + ljust(encode(name), size).removeprefix(encode(name)) for name in names]
    table = coefficient_table(
        padded,
        _columns(present(report.anova)),
        digits=4,
        statistics=["F value"],
        zapped=["Df", "Sum Sq", "Mean Sq"],
        missing="",
    )
    command = f"print(summary({model.call('aov', intercept=True)}))"
    sequential = "Each term is tested given only those above it, as in anova_table(typ=1)."
    notes = (sequential,) if model.design.covariates else ()
    return Document([table, lm.missingness(model)], script(*model.preamble(), command), notes)


def oneway_test(report: ModelReport, provenance: Provenance) -> Document:
    """Lay out ``oneway.test()``."""
    return omnibus(present(report.omnibus), provenance)


def _columns(table: Anova) -> dict[str, Numbers]:
    df = [*(row.df for row in table.rows), table.df_resid]
    ss = [*(row.ss for row in table.rows), table.ssr]
    return {
        "Df": df,
        "Sum Sq": ss,
        "Mean Sq": [total / count for total, count in zip(ss, df, strict=True)],
        "F value": [*(row.test.statistic for row in table.rows), None],
        "Pr(>F)": [*(row.test.pvalue for row in table.rows), None],
    }


def _anova(table: Anova, model: RModel) -> Content:
    names, columns = [*model.term_names, "Residuals"], _columns(table)
    title = "Analysis of Variance Table"
    if model.vcov is not None:
        title, names = f"{title} ({covariance_name(model.provenance)})", model.term_names
        f, df, df_denom, pvalue = zip(*(row.test for row in table.rows), strict=True)
        columns = {"Df": df, "Den Df": df_denom, "F value": f, "Pr(>F)": pvalue}
    elif model.design.covariates:
        title = "Anova Table (Type II tests)"
        columns = {name: columns[name] for name in ("Sum Sq", "Df", "F value", "Pr(>F)")}
    printed = [f"Response: {visible(line)}" for line in model.response_lines]
    response = Text(f"Response: {model.response_name}", printed)
    return [Heading(title), "", response, anova_table(names, columns)]


def _anova_lines(table: Anova, model: RModel) -> Sequence[str | None]:
    """Return the code that follows a fit with an intercept."""
    if model.vcov is not None:
        defined = [at for at, row in enumerate(table.rows) if not math.isnan(row.test.statistic)]
        return [inference.term_line(model, at) for at in defined]
    if not model.design.covariates:
        return ["print(anova(fit))"]
    if table.ssr < inference.LEAST_SSR_FOR_CAR:
        return ['print(drop1(fit, test = "F"))  # car::Anova refuses sums of squares this small']
    return ["print(car::Anova(fit))"]


LAYOUTS = {
    "lm": lm_summary,
    "anova": anova_summary,
    "lm and anova": lm_and_anova,
    "aov": aov_summary,
    "oneway.test": oneway_test,
}
