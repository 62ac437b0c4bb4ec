"""The Stata code that prepares the data and fits the model behind a result."""

import re
from collections.abc import Sequence
from itertools import groupby
from numbers import Real
from typing import NamedTuple

import numpy as np

from linmeans.core.levels import Levels, level_name
from linmeans.core.moments import Moments
from linmeans.core.provenance import Coding, Provenance, Term, Variable
from linmeans.report.access import design_of, formula_order
from linmeans.report.expressions import (
    NO_CODE,
    UntranslatableError,
    columns_in,
    parse,
    runs,
    script,
)
from linmeans.report.stata import code, language

_WEIGHTS = {"analytic": "aweight", "frequency": "fweight", "sampling": "pweight"}
_VCE = {"HC1": "vce(robust)", "HC2": "vce(hc2)", "HC3": "vce(hc3)"}
_LARGEST_FACTOR_VALUE = 32740
# A flag or a fraction in a cell's name, which Stata's concat() would spell otherwise.
_RESPELT = re.compile(r"(^|:)(True|False|-?\d+\.\d+)(:|$)")


def level_values(levels: Levels) -> list[int]:
    """Return Stata's number for each level: its own if that keeps the order, else 1, 2, ...."""
    return _own_values(levels) or list(range(1, len(levels) + 1))


def _own_values(levels: Levels) -> list[int] | None:
    values = [int(name) for name in levels.names if name.isascii() and name.isdigit()]
    usable = len(values) == len(levels) and all(isinstance(level, Real) for level in levels)
    if usable and values == sorted(values) and values[-1] <= _LARGEST_FACTOR_VALUE:
        return values
    return None


class StataCoefficient(NamedTuple):
    """One of our coefficients: its name in code, its label in a table, and its factor's label."""

    position: int
    name: str
    label: str
    factor: str | None = None


class StataModel:
    """A model as Stata sees it: its variables, and the lines that lead up to a command.

    `response`, `group`, `terms` and `cluster` are legal names, for code. `response_name` and
    `group_name` are the user's own, for printing.
    """

    def __init__(self, provenance: Provenance) -> None:
        self.provenance = provenance
        self.design = design = design_of(provenance)
        self._lines: list[str] = []
        self._encodings: list[str] = []
        self._renamed: dict[str, str] = {}
        self._names: dict[str, str] = {}
        self.response = self._variable(design.response)
        self.terms = [
            self._term(term, levels)
            for term, levels in zip(design.terms, provenance.term_levels, strict=True)
        ]
        self.group = self.terms[design.grouping_position]
        self.cluster = design.cluster and self._option(design.cluster)
        self.weight_variable = design.weights and self._option(design.weights)
        kind = design.weight_type and _WEIGHTS[design.weight_type]
        self.weights = f" [{kind}={self.weight_variable}]" if kind else ""
        self.response_name, self.group_name = design.response.name, design.grouping.label

    @property
    def can_regress(self) -> bool:
        """Whether ``regress`` has the model's covariance."""
        return self.provenance.cov_type not in ("unequal", "HC0")

    @property
    def vce(self) -> str | None:
        """The option of ``regress`` for the model's covariance."""
        if self.provenance.cov_type == "CR1":
            return f"vce(cluster {self.cluster})"
        if self.provenance.cov_type == "CR2":
            return f"vce(hc2 {self.cluster}, dfadjust)"
        return _VCE.get(self.provenance.cov_type or "")

    def preamble(self) -> list[str]:
        """Return the lines that keep the model's rows, and generate and encode its variables."""
        moments, levels = self.provenance.moments, self.provenance.levels
        if self.provenance.source == "summary" and moments is not None and levels is not None:
            return self._rows_from(moments, levels)
        return [*self._subset(), *self._lines, *self._encodings]

    @property
    def has_coefficients(self) -> bool:
        """Whether ``regress`` gives the model's coefficients: it knows treatment coding alone."""
        schemes = {term.coding.scheme for term in self.design.terms if term.coding}
        return self.can_regress and schemes == {"treatment"}

    def repeat_rows(self) -> list[str]:
        """Return the lines that repeat the rows, for a command that takes no frequency weights."""
        if self.design.weight_type != "frequency":
            return []
        counts = self.weight_variable
        return [f"keep if {counts} > 0 & !missing({counts})", f"expand {counts}"]

    def _regressors(self, *, constant: bool = True) -> str:
        """Write the terms, with each factor's base level."""
        words = []
        for name, term, levels in zip(
            self.terms, self.design.terms, self.provenance.term_levels, strict=True
        ):
            if term.coding is None or levels is None:
                words.append(name)
            else:
                words.append(f"{_factor_operator(term.coding, levels, constant)}.{name}")
                constant = True
        return " ".join(words)

    def regress(self, *, quietly: bool = False) -> str:
        """Write the ``regress`` command."""
        terms = self._regressors(constant=self.design.intercept)
        command = f"{'quietly ' * quietly}regress {self.response} {terms}{self.weights}"
        return code.command(command, None if self.design.intercept else "hascons", self.vce)

    def plain_regress(self) -> str:
        """Write a quiet fit with a constant and no options."""
        return f"quietly regress {self.response} {self._regressors()}{self.weights}"

    def after_regress(self, *commands: str) -> str | None:
        """Write the commands after a quiet fit, if ``regress`` has the model's covariance."""
        if not self.can_regress:
            return None
        return script(*self.preamble(), self.regress(quietly=True), *commands)

    def coefficients(
        self, labels: Sequence[str], terms: Sequence[int | None]
    ) -> list[StataCoefficient]:
        """Name our coefficients as Stata does, in its order: the constant comes last."""
        named = []
        for at, members in groupby(formula_order(terms), terms.__getitem__):
            if at is not None:
                named += self._term_coefficients(at, list(members), labels)
        return named + [StataCoefficient(0, "_cons", "_cons")] * self.design.intercept

    def _term_coefficients(
        self, at: int, positions: list[int], labels: Sequence[str]
    ) -> list[StataCoefficient]:
        term, name, levels = self.design.terms[at], self.terms[at], self.provenance.term_levels[at]
        if term.coding is None and len(positions) == 1:
            return [StataCoefficient(positions[0], name, term.label)]
        if term.coding is None or levels is None or term.coding.scheme != "treatment":
            suffixes = {p: labels[p].removeprefix(term.name) for p in positions}
            return [StataCoefficient(p, name + s, s[1:-1], term.label) for p, s in suffixes.items()]
        shown = list(zip(level_values(levels), levels.names, strict=True))
        if len(positions) < len(levels):
            del shown[term.coding.reference_position(levels)]
        return [
            StataCoefficient(position, f"{value}.{name}", label, term.label)
            for position, (value, label) in zip(positions, shown, strict=True)
        ]

    def _name(self, text: str) -> str:
        """Make a legal name that no other variable of the model has."""
        if text not in self._names:
            name = code.name(text)
            if name in self._names.values():
                name = f"{name[:28]}_{len(self._names)}"
            self._names[text] = name
        return self._names[text]

    def _variable(self, variable: Variable) -> str:
        if variable.column is not None:
            return self._name(variable.column)
        try:
            expression = language.translate(parse(variable), self._name)
        except UntranslatableError:
            self._lines.append(NO_CODE)
            return self._name(variable.name)
        name, read = self._name(variable.name), dict.fromkeys(map(self._name, columns_in(variable)))
        # Stata's missing value is a large number, which a comparison would take at its word.
        complete = f" if !missing({', '.join(read)})" if self.provenance.n_dropped else ""
        self._lines.append(f"generate double {name} = {expression}{complete}")
        return name

    def _option(self, variable: Variable) -> str:
        """Name the weights or the clusters, as they were before any encoding."""
        if variable.column is not None:
            name = self._name(variable.column)
            return self._renamed.get(name, name)
        name = self._name(f"_{variable.name}" if variable.name in self._names else variable.name)
        self._lines.append(f"* The data need the variable {name}, which was given as an array")
        return name

    def _term(self, term: Term, levels: Levels | None) -> str:
        parts = [self._variable(variable) for variable in term.variables]
        if levels is None or (len(parts) == 1 and _own_values(levels)):
            return parts[0]
        name = parts[0] if len(parts) == 1 else self._name(term.label)
        raw = self._name(f"raw_{name}")
        if len(parts) == 1:
            self._renamed[name] = raw
            self._encodings.append(f"rename {name} {raw}")
        else:
            joined = f'egen {raw} = concat({" ".join(parts)}), punct(":")'
            self._lines.append(NO_CODE if any(map(_RESPELT.search, levels.names)) else joined)
        self._encodings += [*_value_labels(name, levels), *_encode(name, raw, levels)]
        return name

    def _subset(self) -> list[str]:
        left_out = self.provenance.left_out
        if left_out is None:
            return []
        spans = runs(left_out)
        if spans is None:
            return [NO_CODE]
        # From the end, so that each drop leaves the earlier rows' numbers as they were.
        return [f"drop in {a}/{b}" if a < b else f"drop in {a}" for a, b in reversed(spans)]

    def _rows_from(self, moments: Moments, levels: Levels) -> list[str]:
        rows = zip(level_values(levels), moments.n, moments.mean, moments.sd, strict=True)
        return [
            "* Stand-in rows, with exactly the given sizes, means and standard deviations",
            "clear",
            f"input {self.group} double(n m s)",
            *(" ".join(map(code.number, (*row, sd if sd > 0 else 0))) for *row, sd in rows),
            "end",
            "expand n",
            f"bysort {self.group}: generate double {self.response} = "
            "m + s * (_n - (n + 1) / 2) / sqrt(n * (n + 1) / 12)",
            *_value_labels(self.group, levels),
            f"label values {self.group} {self.group}",
        ]


def _factor_operator(coding: Coding, levels: Levels, constant: bool) -> str:
    if not constant:
        return "ibn"
    base = coding.reference_position(levels)
    return f"ib{level_values(levels)[base]}" if base else "i"


def _value_labels(name: str, levels: Levels) -> list[str]:
    labels = list(zip(level_values(levels), map(code.string, levels.names), strict=True))
    if all(map(code.is_literal, levels.names)):
        return [f"label define {name} {' '.join(f'{n} {text}' for n, text in labels)}, replace"]
    return [f'mata: st_vlmodify("{name}", {n}, {text})' for n, text in labels]


def _encode(name: str, raw: str, levels: Levels) -> list[str]:
    if not all(isinstance(level, Real) for level in levels):
        return [f"encode {raw}, generate({name}) label({name})"]
    numbers = [int(level) if isinstance(level, bool) else level_name(level) for level in levels]
    doubles = np.array(numbers, dtype=np.float64)
    with np.errstate(over="ignore"):
        singles = doubles.astype(np.float32)
    # Stata stores a fraction in single precision by default, where it is not equal to 0.1.
    rounds = (singles != doubles).any() and len(set(singles)) == len(singles)
    test = "float({}) == float({})" if rounds else "{} == {}"
    return [
        f"generate {name} = .",
        *(f"replace {name} = {n} if {test.format(raw, x)}" for n, x in enumerate(numbers, 1)),
        f"label values {name} {name}",
    ]
