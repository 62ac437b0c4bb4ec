"""The R code that prepares `data` and fits the model behind a result."""

from collections.abc import Mapping
from functools import reduce

from linmeans.core.estimates import HC_TYPES
from linmeans.core.moments import Moments
from linmeans.core.provenance import Provenance, Term, Variable
from linmeans.core.records import Floats
from linmeans.report.access import design_of, levels_of
from linmeans.report.expressions import (
    UntranslatableError,
    columns_in,
    learns_from_rows,
    parse,
    runs,
)
from linmeans.report.r import code, language
from linmeans.report.r.factors import contrasts_call, factor_call
from linmeans.report.r.language import Expression


def column(name: str) -> str:
    """Write a column of `data`."""
    return f"data${code.name(name)}"


class RModel:
    """A model as R sees it: its names, its formula, and the lines that lead up to a command.

    `response` and `group` are code, as they stand in `formula`. `response_name` and `group_name`
    are as R prints them in a heading.
    """

    def __init__(self, provenance: Provenance) -> None:
        self.provenance = provenance
        self.design = design = design_of(provenance)
        self._defined: list[str] = []
        self._supplied: Mapping[str, Floats] = provenance.options.get("supplied", {})
        self._read: list[str] = []
        self._response = self._expression(design.response)
        self._terms = [self._term(term) for term in design.terms]
        self._factor_lines = self._set_factors()
        self._weights = design.weights and self._expression(design.weights)
        self.cluster = design.cluster and self._values(design.cluster)
        self.response = language.source(self._response)
        self.terms = [language.source(term) for term in self._terms]
        self.group = self.terms[design.grouping_position]
        self.group_name = design.grouping.label
        is_name = self.response == code.name(design.response.name)
        self.response_name = design.response.name if is_name else _printed(self._response)

    @property
    def is_weighted(self) -> bool:
        """Whether ``lm`` gets weights. Frequency weights repeat the rows instead."""
        return self.design.weight_type in ("analytic", "sampling")

    @property
    def has_intercept(self) -> bool:
        """Whether R's formula has one. patsy's other codings keep theirs under ``- 1``."""
        return self.design.intercept or self._first_scheme != "treatment"

    @property
    def has_coding(self) -> bool:
        """Whether R can give our coefficients. It cannot take a full matrix for a coding."""
        return self.design.intercept or self._first_scheme != "matrix"

    @property
    def _first_scheme(self) -> str:
        return next(term.coding.scheme for term in self.design.terms if term.coding)

    @property
    def n_missing(self) -> int:
        """The number of rows that R's own fit drops, and reports."""
        return 0 if self._drops_missing_first else self.provenance.n_dropped

    @property
    def _drops_missing_first(self) -> bool:
        return self.design.weight_type == "frequency" or self.design.cluster is not None

    @property
    def formula(self) -> str:
        """The whole formula."""
        return language.source(self._formula())

    @property
    def one_way_formula(self) -> str:
        """The response by the grouping alone, for commands such as ``kruskal.test``."""
        return f"{self.response} ~ {self.group}"

    @property
    def data_name(self) -> str:
        """What an ``htest`` of `one_way_formula` prints after ``data:``."""
        return f"{self.response_name} by {self.group_name}"

    @property
    def response_values(self) -> str:
        """The response as a vector."""
        return self._values(self.design.response)

    @property
    def response_lines(self) -> list[str]:
        """The response as an ANOVA table's heading has it, where a long expression is broken."""
        lines = language.deparse(self._response)
        return lines if len(lines) > 1 else [self.response_name]

    @property
    def group_values(self) -> str:
        """The grouping as a factor."""
        return column(self.group_name)

    @property
    def term_names(self) -> list[str]:
        """Each term as R prints it in a table."""
        return [_printed(term) for term in self._terms]

    def call(self, function: str = "lm", *, intercept: bool = False) -> str:
        """Write the call of ``lm`` or ``aov``; `intercept` keeps one in spite of ``- 1``."""
        arguments = [self._formula(intercept), *self._data_arguments()]
        return language.source(language.call(function, arguments))

    def printed_call(self, function: str = "lm", cutoff: int = 60) -> list[str]:
        """Return the lines in which R echoes `call`."""
        arguments = [("formula = ", self._formula()), *self._data_arguments()]
        return language.deparse(language.call(function, arguments), cutoff)

    def preamble(self) -> list[str]:
        """Return the lines that leave `data` with the model's rows, levels and codings."""
        moments = self.provenance.moments
        if self.provenance.source == "summary" and moments is not None:
            return [*self._rows_from(moments), *self._factor_lines]
        return [
            *(f"{column(name)} <- {code.numbers(x)}" for name, x in self._supplied.items()),
            *self._subset(),
            *dict.fromkeys(self._defined),
            *self._factor_lines,
            *self._usable_rows(),
        ]

    def fit(self, *, intercept: bool = False) -> list[str]:
        """Return the preamble, ``fit <- lm(...)`` and, unless it is pooled, the covariance `V`."""
        return [*self.preamble(), *self._fit_lines(intercept)]

    def refit_with_intercept(self) -> list[str]:
        """Return the lines that replace a fit without an intercept, for tests about the mean."""
        return self._fit_lines(intercept=True)

    def _fit_lines(self, intercept: bool) -> list[str]:
        line = f"fit <- {self.call(intercept=intercept)}"
        return [line] if self.vcov is None else [line, f"V <- {self.vcov}"]

    @property
    def vcov(self) -> str | None:
        """The covariance of the coefficients of `fit`, or ``None`` if it is the pooled one."""
        match self.provenance.cov_type:
            case "CR1":
                return f'sandwich::vcovCL(fit, cluster = factor({self.cluster}), type = "HC1")'
            case "CR2":
                return f'clubSandwich::vcovCR(fit, cluster = {self.cluster}, type = "CR2")'
            case "unequal" if self.is_weighted:
                variance = "FUN = function(e2) sum(e2) / (length(e2) - 1)"
                by_row = f"ave(weighted.residuals(fit)^2, fit$model[[2]], {variance})"
                return f"sandwich::vcovHC(fit, omega = weights(fit) *\n  {by_row})"
            case "unequal":
                return 'sandwich::vcovHC(fit, type = "HC2")'
            case cov_type if cov_type in HC_TYPES:
                return f'sandwich::vcovHC(fit, type = "{cov_type}")'
        return None

    def _expression(self, variable: Variable, *, as_term: bool = False) -> Expression:
        """Translate a variable, or fall back on a column of its name that the user supplies."""
        if variable.column is None and variable.name in self._supplied:
            self._read.append(variable.name)
            return code.name(variable.name)
        read = columns_in(variable)
        try:
            if read and not learns_from_rows(parse(variable)):
                expression = language.translate(parse(variable), as_term=as_term)
                self._read += read
                return expression
            values = language.source(language.translate(parse(variable)))
            self._defined.append(f"{column(variable.name)} <- with(data, {values})")
        except UntranslatableError:
            self._defined.append(code.comment(f"data needs the column {code.name(variable.name)}"))
        self._read.append(variable.name)
        return code.name(variable.name)

    def _values(self, variable: Variable) -> str:
        written = language.source(self._expression(variable))
        return (
            f"data${written}" if written == code.name(variable.name) else f"with(data, {written})"
        )

    def _term(self, term: Term) -> Expression:
        if term.coding is not None:
            return code.name(term.label)
        parts = [self._expression(variable, as_term=True) for variable in term.variables]
        return reduce(lambda left, right: (left, ":", right), parts)

    def _formula(self, intercept: bool = False) -> Expression:
        right = reduce(lambda left, term: language.binary(left, "+", term), self._terms)
        if not (intercept or self.has_intercept):
            right = language.binary(right, "-", 1.0)
        return language.binary(self._response, "~", right)

    def _data_arguments(self) -> list[Expression]:
        if self.is_weighted and self._weights:
            return ["data = data", ("weights = ", self._weights)]
        return ["data = data"]

    def _set_factors(self) -> list[str]:
        lines = []
        for term, levels in zip(self.design.terms, self.provenance.term_levels, strict=True):
            if term.coding is None or levels is None:
                continue
            parts = [self._values(variable) for variable in term.variables]
            values = parts[0] if len(parts) == 1 else code.call("paste", *parts, sep='":"')
            target = column(term.label)
            lines.append(f"{target} <- {factor_call(values, levels, cells=len(parts) > 1)}")
            if self.has_coding and (contrasts := contrasts_call(target, term.coding, levels)):
                lines.append(f"contrasts({target}) <- {contrasts}")
        return lines

    def _subset(self) -> list[str]:
        left_out = self.provenance.left_out
        if left_out is None or not left_out.any():
            return []
        spans = runs(left_out)
        if spans is None:
            kept = len(left_out) - int(left_out.sum())
            return [f"stopifnot(nrow(data) == {kept})  # first keep the rows of the subset"]
        rows = code.combine(f"{a}:{b}" if a < b else str(a) for a, b in spans)
        return [f"data <- data[-{rows}, ]"]

    def _usable_rows(self) -> list[str]:
        lines = []
        if self._drops_missing_first and self.provenance.n_dropped:
            used = code.strings(dict.fromkeys(self._read))
            lines.append(f"data <- data[complete.cases(data[{used}]), ]")
        if self.design.weights is not None and not self.is_weighted:
            counts = self._values(self.design.weights)
            lines += [
                f"data <- data[rep(seq_len(nrow(data)), {counts}), ]",
                "rownames(data) <- NULL",
            ]
        return lines

    def _rows_from(self, moments: Moments) -> list[str]:
        labels = code.strings(levels_of(self.provenance).names)
        return [
            "# Stand-in rows, with exactly the given sizes, means and standard deviations",
            f"n <- {code.numbers(moments.n)}",
            f"m <- {code.numbers(moments.mean)}",
            f"s <- {code.numbers(sd if sd > 0 else 0 for sd in moments.sd)}",
            "z <- unlist(lapply(n, function(size) if (size > 1) scale(1:size) else 0))",
            f"data <- data.frame({self.response} = rep(m, n) + rep(s, n) * z)",
            f"{self.group_values} <- rep({labels}, n)",
        ]


def _printed(expression: Expression) -> str:
    return " ".join(language.deparse(expression, 500))
