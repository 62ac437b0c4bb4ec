"""From a formula and a lazy table to each group's moments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from linmeans.core.levels import Levels
from linmeans.core.options import quote
from linmeans.core.provenance import Design, Variable
from linmeans.core.support import missing_rows
from linmeans.errors import DataError
from linmeans.inputs.design_columns import check_weights, refuse_two_way
from linmeans.inputs.engines.backends import engine_errors, open_backend
from linmeans.inputs.engines.engine import LazyEngine
from linmeans.inputs.engines.expressions import Computed, compute
from linmeans.inputs.engines.residuals import Link
from linmeans.inputs.engines.rows import Rows
from linmeans.inputs.engines.scan import group_moments, pilot, scan
from linmeans.inputs.engines.source import Source
from linmeans.inputs.engines.sums import read_sums
from linmeans.inputs.formula.evaluation import Evaluator, Memory
from linmeans.inputs.formula.grammar import Parsed, parse
from linmeans.inputs.formula.names import mask_columns
from linmeans.inputs.loaded import Loaded, Origin, Reduced, dropped_note, zero_weight_note
from linmeans.inputs.prediction import Predictor
from linmeans.inputs.rows import Request, describe_term, grouping_remarks
from linmeans.inputs.tables import Table
from linmeans.inputs.terms import RawTerm, grouping_position, slope_caution


def _column_name(given: Any, role: str, names: Sequence[str]) -> str | None:
    if given is None:
        return None
    if isinstance(given, str) or (isinstance(given, int) and str(given) in names):
        return str(given)
    raise missing_rows(f"{role}= given as values, and not as a column's name,", "engine")


def _options_evaluator(request: Request, parsed: Parsed) -> Evaluator:
    """Return an evaluator for the codings and ``levels=``, which may not look at any rows."""

    def refuse(name: str) -> None:
        raise missing_rows(f"A coding or levels= that reads the column {quote(name)}", "engine")

    table = Table(parsed.masked.columns, refuse, pd.RangeIndex(0))
    return Evaluator(table, parsed.masked, Memory(safe=request.safe), request.variables())


def _is_categorical(computed: Computed) -> bool:
    return computed.piece.categorical or computed.value.kind != "number"


def _open(request: Request, data: Any) -> tuple[Rows, Evaluator, Design, bool]:
    """Build the query, and refuse what needs the rows. The design has no terms yet."""
    backend, native = open_backend(data)
    names, caller = backend.names(native), request.variables()
    parsed = parse(mask_columns(request.formula, names, lambda name: caller().get(name)))
    if request.subset is not None:
        title = "subset= (a .filter() of the table works in the engine)"
        raise missing_rows(title, "engine")
    weights = _column_name(request.weights, "weights", names)
    cluster = _column_name(refuse_two_way(request.cluster, names), "cluster", names)
    used = [column for column in parsed.masked.columns if column in names]
    used += [column for column in (weights, cluster) if column is not None]
    source, evaluator = Source(backend, native, names, used), _options_evaluator(request, parsed)
    if len(parsed.terms) > 1:
        grouping_position(parsed.terms, [True] * len(parsed.terms), request.group)
        raise missing_rows("A model with covariates or blocks", "engine")
    response = compute(parsed.response, source, evaluator)
    grouping = [compute(piece, source, evaluator) for piece in parsed.terms[0]]
    categorical = all(map(_is_categorical, grouping))
    grouping_position(parsed.terms, [categorical], request.group)
    frequency = weights is not None and request.weight_type == "frequency"
    design = Design(
        request.formula,
        parsed.response.variable,
        (),
        intercept=parsed.intercept,
        weights=None if weights is None else Variable.of_column(weights),
        weight_type=None if weights is None else request.weight_type,
        cluster=None if cluster is None else Variable.of_column(cluster),
    )
    rows = Rows(source, response, grouping, weights, cluster, frequency=frequency)
    return rows, evaluator, design, categorical


def _groups(table: pd.DataFrame, term: RawTerm, evaluator: Evaluator) -> tuple[Any, Levels]:
    """Return the labels of a scan that have rows to fit, in the order of their levels."""
    factor = term.as_factor(evaluator)
    kept = (factor.codes >= 0) & (table["count"].to_numpy() > 0)
    factor, groups = factor.take(kept), table[kept]
    if len(factor.levels) < len(groups) or not groups["key"].is_unique:
        raise DataError(
            f"{quote(factor.name)} has labels that the engine tells apart and Python does not, "
            "such as decimals of more than 15 digits. Cast it to text."
        )
    return groups.iloc[np.argsort(factor.codes)], factor.levels


def _load(request: Request, data: Any) -> Loaded:
    rows, evaluator, design, categorical = _open(request, data)
    pieces = parse(evaluator.masked).terms[0]
    shifts = pilot(rows)
    table = scan(rows, shifts)
    term = RawTerm(pieces, [table[name] for name in rows.labels])
    groups, levels = _groups(table, term, evaluator)

    labelled = table.dropna(subset=rows.labels)
    n_zero = int(labelled["weightless"].sum()) if rows.weighted else 0
    n_dropped = int(table["size"].sum() - groups["count"].sum()) - n_zero
    if not len(groups) or (n_dropped and request.missing == "raise"):
        rows.refuse_missing(request.missing)
    design = replace(design, terms=(describe_term(pieces, levels, evaluator),))

    if rows.weighted:
        # Each weight has passed in the engine; this checks their total.
        check_weights(np.minimum(read_sums(groups)[1], 1e300), groups.index, request.weight_type)
    moments = group_moments(rows, groups, shifts)
    engine = LazyEngine(
        Link(rows.backend, rows.used()),
        groups["key"].to_numpy(),
        np.arange(len(groups), dtype=np.int64),
        np.array(groups.get("log_weight", np.zeros(len(groups))), dtype=np.float64),
        design.weight_type,
    )
    # Squares that overflow are refused with the fit, in the words used for any table.
    if design.cluster is not None and np.isfinite(moments.ss).all():
        engine = engine.with_clusters(moments)

    own_order = isinstance(term.values[0].dtype, pd.CategoricalDtype)
    remarks, cautions = grouping_remarks(pieces, levels, moments.n.sum(), own_order=own_order)
    if request.group is None and not categorical:
        cautions.insert(0, slope_caution(term.name))
    origin = Origin(
        design=design,
        predictor=Predictor(evaluator.masked, evaluator.memory),
        n_dropped=n_dropped,
        notes=(*dropped_note(n_dropped), *zero_weight_note(n_zero), *remarks),
        cautions=tuple(cautions),
    )
    return Loaded(Reduced(levels, moments, engine), origin)


def load_engine(request: Request, data: Any) -> Loaded:
    """Reduce a lazy table in its engine, with the notes and refusals of a table in memory."""
    with engine_errors("Check that its connection is open, and that the query runs by itself."):
        return _load(request, data)
