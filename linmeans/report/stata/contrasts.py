"""Contrasts as Stata's ``lincom``, ``contrast`` and ``test`` print them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from linmeans.core.comparisons import ADJUSTMENT_TITLES, ComparisonTable, Hypotheses
from linmeans.core.inference import Inference
from linmeans.core.provenance import Provenance
from linmeans.core.records import Floats
from linmeans.report.document import Content, Document, Heading, LongTable, Table, Text
from linmeans.report.expressions import script
from linmeans.report.stata import code
from linmeans.report.stata.fit import StataModel, level_values
from linmeans.report.stata.numbers import count, fixed, general
from linmeans.report.stata.tables import Row, coefficient_cells, coefficient_table, ruled_table

MCOMPARE = ("none", "bonferroni", "sidak", "scheffe")
MARGINS = "Margins: asbalanced"
_ONE_SIDED = {"less": ("P<t", "t"), "greater": ("P>t", "ttail")}


def lincom(test: Inference, provenance: Provenance) -> Document:
    """Lay out one contrast."""
    table, model = test.detail, StataModel(provenance)
    assert isinstance(table, ComparisonTable)
    if table.adjustment == "scheffe":
        return contrast(table, provenance)
    rows = table.rows
    line = Row("(1)", _cells(table, 0))
    body = coefficient_table(model.response_name, [line], alpha=table.alpha)
    content: Content = [*_echo(rows, model), "", _sided(body, table)]
    notes = [f"(1) is {test.label}.", *side_notes(table)]
    if rows.constants is not None:
        notes.append(
            f"t and its p-value test the value {test.null_value:g}; lincom's own test zero."
        )
    if not model.can_regress:
        return Document(content, None, (*notes, *df_notes(table, provenance)))
    (expression,) = _expressions(rows, model, code.number)
    value = code.number(test.null_value or 0)
    lines = [
        *_fit_lines(rows, model),
        code.command(f"lincom {expression}", code.level_option(table.alpha)),
    ]
    if table.alternative in _ONE_SIDED:
        tail = _ONE_SIDED[table.alternative][1]
        lines.append(f"display {tail}(r(df), (r(estimate) - ({value})) / r(se))")
    elif rows.constants is not None:
        lines.append(f"test {expression} = {value}")
    return Document(content, script(*lines), (*notes, *df_notes(table, provenance)))


def contrast(table: ComparisonTable, provenance: Provenance) -> Document:
    """Lay out several contrasts as ``contrast, effects nowald`` does."""
    model, rows = StataModel(provenance), table.rows
    content: Content = [
        Heading("Contrasts of marginal linear predictions"),
        "",
        MARGINS,
        "",
        count_box(table, model),
        effects(table, model, "", rows.labels),
    ]
    notes = (*side_notes(table), *df_notes(table, provenance))
    is_plain = rows.constants is None and rows.rank < len(rows.levels)
    if not (is_plain and has_mcompare(table, model)):
        return Document(content, None, notes)
    if table.adjustment == "scheffe":
        notes += ("Stata's Scheffe protects only the span of the listed contrasts, not all.",)
    assert rows.family is not None
    terms = (
        [f"ar.{model.group}"]
        if rows.pairs is not None
        else [f"{{{model.group} {' '.join(map(code.number, a))}}}" for a in rows.family.dense()]
    )
    return Document(content, contrast_code(table, model, terms), notes)


def joint(test: Inference, provenance: Provenance) -> Document:
    """Lay out the joint test of several contrasts."""
    rows, model = test.detail, StataModel(provenance)
    assert isinstance(rows, Hypotheses)
    statistic = f"F({general(test.df_num):>3},{general(test.df_denom, 6):>6})"
    cells = [(statistic, fixed(test.statistic, 2, 8)), ("Prob > F", fixed(test.pvalue, 4))]
    printed = [f"{cells[0][0]:>20} ={cells[0][1]:>8}", f"{cells[1][0]:>20} ={cells[1][1]:>10}"]
    content: Content = [*_echo(rows, model), "", Table((), cells, printed=printed)]
    if not model.can_regress or provenance.cov_type == "CR2":
        return Document(content)
    equations = " ".join(f"({equation})" for equation in _equations(rows, model, code.number))
    return Document(content, script(*_fit_lines(rows, model), f"test {equations}"))


def has_mcompare(table: ComparisonTable, model: StataModel) -> bool:
    """Whether Stata has this covariance and adjustment for any family of contrasts."""
    return model.can_regress and table.adjustment in MCOMPARE and table.alternative == "two-sided"


def options(table: ComparisonTable) -> list[str | None]:
    """Write the options that ``contrast``, ``pwmean`` and ``pwcompare`` share."""
    method = None if table.adjustment == "none" else f"mcompare({table.adjustment})"
    return [method, "effects", code.level_option(table.alpha)]


def contrast_code(table: ComparisonTable, model: StataModel, terms: list[str]) -> str:
    """Write the fit, and ``contrast`` of these terms as one family."""
    shared = options(table)
    if len(terms) > 1 and shared[0]:
        shared[0] = f"mcompare({table.adjustment} adjustall)"
    command = code.command(f"contrast {' '.join(terms)}", *shared, "nowald")
    return script(*model.preamble(), model.regress(quietly=True), command)


def count_box(table: ComparisonTable, model: StataModel) -> Content:
    """Lay out the number of comparisons, which Stata shows beside an adjustment."""
    if table.adjustment == "none":
        return None
    header, line = ["", "Number of comparisons"], Row(model.group_name, [count(len(table))])
    return [ruled_table(header, [line], [13], heading=["    Number of", "  comparisons"]), ""]


def effects(
    table: ComparisonTable,
    model: StataModel,
    corner: str,
    labels: Callable[[slice], list[str]],
) -> LongTable:
    """Lay out each row's test and interval, under the name of the adjustment."""

    def build(shown: int) -> Content:
        lines = [Row(x, _cells(table, i), True) for i, x in enumerate(labels(slice(shown)))]
        body = coefficient_table(
            corner,
            [Row(model.group_name), *lines],
            alpha=table.alpha,
            estimate="Contrast",
            adjustment=ADJUSTMENT_TITLES[table.adjustment],
        )
        return _sided(body, table)

    return LongTable(len(table), build, "comparisons")


def side_notes(table: ComparisonTable) -> list[str]:
    """Say what Stata's columns cannot: that the tests are one-sided."""
    if table.alternative == "two-sided":
        return []
    return [f"The alternative is {table.alternative!r}; the open end of an interval prints as '.'."]


def df_notes(table: ComparisonTable, provenance: Provenance) -> list[str]:
    """Give the degrees of freedom where they belong to each row, since no column shows them."""
    if provenance.cov_type not in ("unequal", "CR2") or table.df is None:
        return []
    least, most = general(table.df.min(), 6), general(table.df.max(), 6)
    return [f"Satterthwaite's degrees of freedom: {least}{f' to {most}' * (least != most)}."]


def _cells(table: ComparisonTable, row: int) -> list[str]:
    columns = (table.estimate, table.se, table.statistic, table.pvalue, table.ci_low, table.ci_high)
    return coefficient_cells(*(None if x is None else float(x[row]) for x in columns))


def _sided(body: Table, table: ComparisonTable) -> Table:
    """Rename the column of p-values after a one-sided alternative."""
    if table.alternative == "two-sided":
        return body
    name = _ONE_SIDED[table.alternative][0]
    printed = [
        line.replace("P>|t|     [", f"{name:>5}     [", 1) if line.endswith("interval]") else line
        for line in body.printed or ()
    ]
    header = [body.header[0], *(head.replace("P>|t|", name) for head in body.header[1:])]
    return replace(body, header=header, printed=printed)


def _uses_margins(rows: Hypotheses, model: StataModel) -> bool:
    """Whether the rows need the adjusted means themselves, which ``margins`` posts."""
    return rows.rank == len(rows.levels) and bool(model.design.covariates)


def _fit_lines(rows: Hypotheses, model: StataModel) -> list[str]:
    margins = [f"quietly margins {model.group}, post"] * _uses_margins(rows, model)
    return [*model.preamble(), model.regress(quietly=True), *margins]


def _echo(rows: Hypotheses, model: StataModel) -> Iterator[Text]:
    for number, equation in enumerate(_equations(rows, model, partial(general, width=9)), 1):
        yield Text(f"({number:>2})  {equation}", [f" ({number:>2})  {equation}"])


def _equations(rows: Hypotheses, model: StataModel, write: Callable[[float], str]) -> list[str]:
    constants = np.zeros(len(rows)) if rows.constants is None else rows.constants
    sides = zip(_expressions(rows, model, write), constants, strict=True)
    return [f"{expression} = {write(constant)}" for expression, constant in sides]


def _expressions(
    rows: Hypotheses, model: StataModel, write: Callable[[float], str]
) -> Iterator[str]:
    """Write each row in the coefficients of the last fit, where the base level's is zero."""
    assert rows.family is not None
    names = [f"{value}.{model.group}" for value in level_values(rows.levels)]
    base = None if _uses_margins(rows, model) else _base_level(rows, model)
    for row in rows.family.chunks(1):
        weights: Floats = row.dense()[0]
        terms = [
            (names[level], weights[level]) for level in np.flatnonzero(weights) if level != base
        ]
        if base is not None and row.totals()[0]:
            terms.append(("_cons", row.totals()[0]))
        yield " ".join(_term(name, weight, write) for name, weight in terms).removeprefix("+ ")


def _term(name: str, weight: float, write: Callable[[float], str]) -> str:
    factor = "" if abs(weight) == 1 else f"{write(abs(weight))}*"
    return f"{'+' if weight > 0 else '-'} {factor}{name}"


def _base_level(rows: Hypotheses, model: StataModel) -> int | None:
    """Return the level that ``regress`` leaves out, if it leaves one out."""
    design = model.design
    if not design.intercept and next(t for t in design.terms if t.coding) is design.grouping:
        return None
    reference = design.grouping.coding and design.grouping.coding.reference
    return 0 if reference is None else rows.levels.position(reference)


LAYOUTS = {"one": lincom, "table": contrast, "joint": joint}
