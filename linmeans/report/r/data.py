"""The R code that turns the user's `data` into the rows, variables and factors of a model."""

import re
from collections.abc import Callable

import numpy as np

from linmeans.core.levels import Levels
from linmeans.core.moments import Moments
from linmeans.core.provenance import Provenance, Variable
from linmeans.core.records import Floats
from linmeans.core.sample import Covariate, Factor, Sample
from linmeans.report.access import design_of, levels_of, moments_of, present
from linmeans.report.expressions import (
    NO_CODE,
    UntranslatableError,
    columns_in,
    learns_from_rows,
    parse,
    runs,
)
from linmeans.report.r import code, language
from linmeans.report.r.factors import contrasts_call, factor_arguments
from linmeans.report.r.language import Expression


def column(name: str) -> str:
    """Write a column of `data`."""
    return f"data${code.name(name)}"


def vector(expression: Expression) -> str:
    """Write the values of an expression in the columns of `data`."""
    written = language.source(expression)
    return f"data${written}" if isinstance(expression, str) else f"with(data, {written})"


class RData:
    """A model's variables as R expressions, and the lines that prepare `data` for them.

    What R cannot compute, such as an array of weights or a spline, is listed row by row.
    `numeric` is for the commands that refuse a response of flags, and `coded` for those whose
    numbers depend on the factors' codings. A term whose name the command `refuses` is copied to a
    plain name.
    """

    def __init__(
        self, provenance: Provenance, *, numeric: bool, coded: bool, refuses: Callable[[str], bool]
    ) -> None:
        self._provenance = provenance
        self._design = design = design_of(provenance)
        self._coded = coded and has_coding(provenance)
        self._refuses = refuses
        self.factor_names: dict[int, str] = {}
        self._factors = {term.label for term in design.terms if term.coding}
        self._columns = {name for variable in design.variables for name in columns_in(variable)}
        self._listed: dict[str, Callable[[Sample], str]] = {}
        self._defined: list[str] = []
        self._factor_lines: list[str] = []
        self._read: list[str] = []
        self.response = self._variable(design.response, lambda rows: _listed(rows, rows.y))
        if numeric and _may_be_flags(moments_of(provenance)):
            self._make_response_numeric()
        self.terms = [self._term(at) for at in range(len(design.terms))]
        self.weights: Expression | None = None
        self.cluster: Expression | None = None
        if design.weights is not None:
            self.weights = self._variable(design.weights, _listed_weights)
        if design.cluster is not None:
            self.cluster = self._variable(design.cluster, _listed_clusters, as_labels=True)

    @property
    def drops_missing(self) -> bool:
        """Whether incomplete rows go before the fit, which then has none to report."""
        return self._design.weight_type == "frequency" or self._design.cluster is not None

    def lines(self) -> list[str]:
        """Return the lines that leave `data` with the model's rows, levels and codings."""
        sample = self._provenance.sample
        if self._provenance.source == "summary":
            return [*self._stand_in_rows(), *self._factor_lines]
        if self._listed and sample is None:
            return [NO_CODE]
        return [
            *(f"{column(name)} <- {x(present(sample))}" for name, x in self._listed.items()),
            *self._subset(),
            *dict.fromkeys(self._defined),
            *self._factor_lines,
            *self._usable_rows(),
        ]

    def _variable(
        self, variable: Variable, values: Callable[[Sample], str], *, as_labels: bool = False
    ) -> Expression:
        try:
            return self._translate(variable, as_labels=as_labels)
        except UntranslatableError:
            return self._list(self._free_name(variable.name), values)

    def _translate(
        self, variable: Variable, *, as_term: bool = False, as_labels: bool = False
    ) -> Expression:
        """Translate a variable; into a new column if its values would not last until the fit."""
        tree, read = parse(variable), columns_in(variable)
        learns = learns_from_rows(tree)
        # Our centre counts repeated rows, and stays as it was when rows are deleted.
        other_rows = self._design.weight_type == "frequency" or self._drops_rows
        if not read or (learns and other_rows):
            raise UntranslatableError
        expression = language.translate(tree, as_term=as_term)
        survives = self._factors.isdisjoint(read) or (as_labels and variable.column is not None)
        refused = as_term and any(map(self._refuses, read))
        if survives and not (learns or refused):
            self._read += read
            return expression
        name = self._free_name(variable.name)
        name = self._usable_name(name) if as_term else name
        self._defined.append(f"{column(name)} <- {vector(language.translate(tree))}")
        self._read.append(name)
        return code.name(name)

    def _list(self, name: str, values: Callable[[Sample], str]) -> str:
        self._listed[name] = values
        self._read.append(name)
        return code.name(name)

    def _free_name(self, name: str) -> str:
        while name in self._columns:
            name += "."
        return name

    def _make_response_numeric(self) -> None:
        if isinstance(self.response, str):
            self._defined.append(f"{vector(self.response)} <- as.numeric({vector(self.response)})")
        else:
            self.response = language.call("as.numeric", [self.response])

    def _term(self, at: int) -> Expression:
        term, levels = self._design.terms[at], self._provenance.term_levels[at]
        if levels is not None:
            self._set_factor(at, levels)
            return code.name(self.factor_names[at])
        try:
            return self._translate(term.variables[0], as_term=True)
        except UntranslatableError:
            name = self._usable_name(term.label)
            return self._list(name, lambda rows: self._listed_term(rows, at))

    def _usable_name(self, name: str) -> str:
        if not self._refuses(name):
            return name
        plain = re.sub(r"\W", ".", name, flags=re.ASCII)
        plain = self._free_name(plain if code.name(plain) == plain else f"X{plain}")
        self._columns.add(plain)
        return plain

    def _set_factor(self, at: int, levels: Levels) -> None:
        term = self._design.terms[at]
        self.factor_names[at] = name = self._usable_name(term.label)
        target = column(name)
        try:
            parts = [vector(self._translate(x, as_labels=True)) for x in term.variables]
            values, matched = factor_arguments(parts, levels)
        except UntranslatableError:
            self._list(name, lambda rows: self._listed_term(rows, at))
            values, matched = (
                target,
                {"levels": f"1:{len(levels)}", "labels": code.strings(levels.names)},
            )
        # A column that is an ordered factor already would get polynomial contrasts.
        call = code.call("factor", values, **matched, ordered="FALSE" if self._coded else None)
        self._factor_lines.append(f"{target} <- {call}")
        if self._coded and (contrasts := contrasts_call(target, present(term.coding), levels)):
            self._factor_lines.append(f"contrasts({target}) <- {contrasts}")

    def _listed_term(self, sample: Sample, at: int) -> str:
        terms: list[Covariate | Factor] = list(sample.covariates)
        terms.insert(self._design.grouping_position, sample.group)
        term = terms[at]
        if isinstance(term, Factor):
            return _listed(sample, term.codes.astype(np.float64) + 1)
        columns = [_listed(sample, values) for values in term.values.T]
        return columns[0] if len(columns) == 1 else code.call("cbind", *columns)

    @property
    def _drops_rows(self) -> bool:
        return self._provenance.left_out is not None and bool(self._provenance.left_out.any())

    def _subset(self) -> list[str]:
        if not self._drops_rows:
            return []
        spans = runs(present(self._provenance.left_out))
        if spans is None:
            return [NO_CODE]
        rows = code.combine(f"{a}:{b}" if a < b else str(a) for a, b in spans)
        return [f"data <- data[-{rows}, ]"]

    def _usable_rows(self) -> list[str]:
        lines = []
        if self.drops_missing and self._provenance.n_dropped:
            used = code.strings(dict.fromkeys(self._read))
            lines.append(f"data <- data[complete.cases(data[{used}]), ]")
        if self._design.weight_type == "frequency":
            lines += [
                f"data <- data[rep(seq_len(nrow(data)), {vector(present(self.weights))}), ]",
                "rownames(data) <- NULL",
            ]
        return lines

    def _stand_in_rows(self) -> list[str]:
        moments, labels = moments_of(self._provenance), levels_of(self._provenance).names
        return [
            "# Stand-in rows, with exactly the given sizes, means and standard deviations",
            f"n <- {code.numbers(moments.n)}",
            f"m <- {code.numbers(moments.mean)}",
            f"s <- {code.numbers(sd if sd > 0 else 0 for sd in moments.sd)}",
            "z <- unlist(lapply(n, function(size) if (size > 1) scale(1:size) else 0))",
            f"data <- data.frame({language.source(self.response)} = rep(m, n) + rep(s, n) * z)",
            f"{column(self._design.grouping.label)} <- rep({code.strings(labels)}, n)",
        ]


def first_scheme(provenance: Provenance) -> str:
    """Name the coding of the formula's first factor, which is the one that ``- 1`` changes."""
    return next(term.coding.scheme for term in design_of(provenance).terms if term.coding)


def has_coding(provenance: Provenance) -> bool:
    """Whether R can give our coefficients. It cannot take a full matrix for a coding."""
    return design_of(provenance).intercept or first_scheme(provenance) != "matrix"


def _listed(sample: Sample, values: Floats) -> str:
    """Write a value for each row of the user's table, with NA in those that the model lacks."""
    cells = np.full(len(sample.rows.index), "NA", dtype=object)
    cells[sample.rows.positions] = [repr(value).removesuffix(".0") for value in values.tolist()]
    return code.combine(cells)


def _listed_weights(sample: Sample) -> str:
    return _listed(sample, present(sample.weights))


def _listed_clusters(sample: Sample) -> str:
    return _listed(sample, present(sample.clusters).codes.astype(np.float64) + 1)


def _may_be_flags(moments: Moments) -> bool:
    """Whether each group has the variance that zeros and ones with its mean would have."""
    mean = moments.mean
    if not ((mean > -1e-9) & (mean < 1 + 1e-9)).all():
        return False
    return bool(np.isclose(moments.ss_within, moments.weight @ (mean * (1 - mean))))
