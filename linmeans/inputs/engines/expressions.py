"""A formula's expressions as columns in an engine, with the results that NumPy would give.

The engines disagree on log(0), on division by zero and on how NaN compares: one raises, another
gives null. So no operation sees a value outside its domain, and no comparison sees NaN.
"""

import ast
import math
import numbers
import operator
from collections.abc import Callable
from functools import partial, partialmethod
from typing import Any, Literal, NamedTuple, TypeAlias

import narwhals as nw
import numpy as np

from linmeans.core.options import quote
from linmeans.errors import FormulaError, LinmeansError
from linmeans.inputs.engines.source import Source
from linmeans.inputs.formula.evaluation import Evaluator
from linmeans.inputs.formula.grammar import Piece
from linmeans.inputs.formula.safe import UFUNCS, Interpreter, as_number
from linmeans.inputs.tables import unknown_column

Kind: TypeAlias = Literal["number", "flag", "text", "other"]
Operation: TypeAlias = Callable[[Any, Any], Any]

_SETTING = "a formula on a lazy table"
_LOGARITHM = (0.0, math.inf, {0.0: -math.inf})
# A function's lowest and highest argument, and the ends at which it is infinite.
_DOMAINS: dict[str, tuple[float, float, dict[float, float]]] = {
    "log": _LOGARITHM,
    "log2": _LOGARITHM,
    "log10": _LOGARITHM,
    "sqrt": (0.0, math.inf, {}),
    "arcsin": (-1.0, 1.0, {}),
    "arctanh": (-1.0, 1.0, {-1.0: -math.inf, 1.0: math.inf}),
}
_BASES = {"log2": 2.0, "log10": 10.0}


def _kind_of(dtype: Any) -> Kind:
    if dtype.is_numeric():
        return "number"
    return "flag" if dtype == nw.Boolean else "text" if dtype in (nw.String, nw.Enum) else "other"


class Value:
    """An expression over the source's frame. `column` is set for one of the user's own columns."""

    # Makes a NumPy number on the left hand the operation over to us.
    __array_ufunc__ = None

    def __init__(self, source: Source, expr: nw.Expr, kind: Kind = "number") -> None:
        self.source, self.expr, self.kind = source, expr, kind
        self.column: str | None = None
        self._name: str | None = None

    @classmethod
    def of_column(cls, source: Source, column: str) -> "Value":
        """Return one of the user's columns."""
        name = source.alias(column)
        value = cls._named(source, name, _kind_of(source.dtypes[name]))
        value.column = column
        return value

    @classmethod
    def _named(cls, source: Source, name: str, kind: Kind = "number") -> "Value":
        value = cls(source, nw.col(name), kind)
        value._name = name
        return value

    def store(self) -> str:
        """Make the values a column, so that using them twice does not double the query."""
        if self._name is None:
            self._name = self.source.add(self.expr)
            self.expr = nw.col(self._name)
        return self._name

    def without_nan(self) -> nw.Expr:
        """Return the values with null for NaN, which the engines take to exceed every number."""
        stored = nw.col(self.store())
        return stored.fill_nan(None) if self.kind == "number" and not self.column else stored

    def as_float(self) -> "Value":
        """Return the values as 64-bit floats."""
        if self.column is not None:
            return self._named(self.source, self.source.floats(self.column))
        return self if self.kind == "number" else Value(self.source, self.expr.cast(nw.Float64))

    def _arithmetic(self, operation: Operation, other: Any, *, swap: bool = False) -> "Value":
        operands = (self.expr, _expression(other))
        return Value(self.source, operation(*operands[:: -1 if swap else 1]))

    def _divide(self, other: Any, *, swap: bool = False) -> "Value":
        operands = [
            nw.col(each.store()) if isinstance(each, Value) else _expression(each)
            for each in (self, other)
        ]
        top, bottom = operands[:: -1 if swap else 1]
        # Given a constant, Polars multiplies by its reciprocal, and 49 / 49 falls below 1.
        zeros = self.expr.is_null().cast(nw.Float64) * 0.0
        quotient = top / (nw.when(bottom != 0.0).then(bottom) + zeros)
        return Value(self.source, nw.when(bottom == 0.0).then(top * math.inf).otherwise(quotient))

    def _compare(self, operation: Operation, other: Any) -> "Value":
        kind = other.kind if isinstance(other, Value) else _scalar_kind(other)
        if {self.kind, kind} <= {"number", "flag"}:
            sides = [
                each.as_float().without_nan() if isinstance(each, Value) else _expression(each)
                for each in (self, other)
            ]
        elif self.kind == kind == "text" and operation in (operator.eq, operator.ne):
            sides = [_expression(each).cast(nw.String) for each in (self, other)]
        else:
            raise TypeError("only numbers can be compared with numbers, and text with == or !=")
        return Value(self.source, operation(*sides), "flag")

    def _combine(self, operation: Operation, other: Any) -> "Value":
        if not (isinstance(other, Value) and self.kind == other.kind == "flag"):
            raise TypeError("& and | join comparisons, each in its own brackets")
        return Value(self.source, operation(self.expr, other.expr), "flag")

    def __floordiv__(self, divisor: Any) -> "Value":
        # Products of such a divisor are exact; the engines' own % and // differ from NumPy's.
        if isinstance(divisor, Value) or not (divisor > 0 and (divisor * 1024).is_integer()):
            raise TypeError("// and % take a positive whole number, or one such as 2.5")
        rough: Value = (self / divisor).apply("floor")
        rounded_up = (rough.expr * float(divisor) > self.expr).cast(nw.Float64)
        return Value(self.source, rough.expr - rounded_up)

    def __mod__(self, divisor: Any) -> Any:
        multiple = self // divisor * divisor
        return self - multiple

    def __neg__(self) -> Any:
        return self * -1.0

    def apply(self, function: str) -> Any:
        """Return one of NumPy's functions of the values."""
        name = self.store()
        if function in ("square", "reciprocal"):
            return self * self if function == "square" else 1.0 / self
        if function == "log1p":
            return self._log1p()
        if function not in _DOMAINS:
            return self._named(self.source, self.source.call(function, [name]))
        low, high, poles = _DOMAINS[function]
        inside = self.expr.is_between(low, high)
        for pole in poles:
            inside &= self.expr != pole
        argument = self.source.add(nw.when(inside).then(self.expr))
        result = nw.col(self.source.call(function, [argument]))
        if function in _BASES:
            # Some engines divide two logarithms, and so put log10(1000) just below 3.
            whole = result.round()
            result = nw.when(_BASES[function] ** whole == self.expr).then(whole).otherwise(result)
        for pole, limit in poles.items():
            result = nw.when(self.expr == pole).then(limit).otherwise(result)
        return Value(self.source, result)

    def _log1p(self) -> "Value":
        """DuckDB has no log1p; scaling log(1 + x) undoes the rounding of the sum."""
        total = self + 1.0
        scaled = total.apply("log") * (self / (total - 1.0))
        as_it_is = (total.expr == 1.0) | (total.expr == math.inf)
        return Value(self.source, nw.when(as_it_is).then(self.expr).otherwise(scaled.expr))

    __add__ = __radd__ = partialmethod(_arithmetic, operator.add)
    __mul__ = __rmul__ = partialmethod(_arithmetic, operator.mul)
    __sub__ = partialmethod(_arithmetic, operator.sub)
    __rsub__ = partialmethod(_arithmetic, operator.sub, swap=True)
    __truediv__ = _divide
    __rtruediv__ = partialmethod(_divide, swap=True)
    __pow__ = partialmethod(_arithmetic, operator.pow)
    __rpow__ = partialmethod(_arithmetic, operator.pow, swap=True)
    __eq__ = partialmethod(_compare, operator.eq)
    __ne__ = partialmethod(_compare, operator.ne)
    __lt__ = partialmethod(_compare, operator.lt)
    __le__ = partialmethod(_compare, operator.le)
    __gt__ = partialmethod(_compare, operator.gt)
    __ge__ = partialmethod(_compare, operator.ge)
    __and__ = partialmethod(_combine, operator.and_)
    __or__ = partialmethod(_combine, operator.or_)


def _scalar_kind(value: Any) -> Kind:
    if isinstance(value, numbers.Real | np.bool_):
        return "number" if value == value else "other"
    return "text" if isinstance(value, str) else "other"


def _expression(value: Any) -> nw.Expr:
    if isinstance(value, Value):
        return value.expr
    return nw.lit(value if isinstance(value, str) else float(value))


def _number(value: Any) -> Any:
    return value.as_float() if isinstance(value, Value) else as_number(value)


def _apply(function: str, value: Any) -> Any:
    value = _number(value)
    return value.apply(function) if isinstance(value, Value) else getattr(np, function)(value)


class Computed(NamedTuple):
    """A piece of the formula in the engine.

    `inputs` are the user's columns in an expression. `failed` is true where
    they are all present but the result is undefined.
    """

    piece: Piece
    value: Value
    inputs: tuple[str, ...] = ()
    failed: nw.Expr | None = None


def _variable(name: str, source: Source, evaluator: Evaluator) -> Any:
    """Return one of the caller's variables, which must be a single value."""
    value = evaluator.caller().get(name)
    if value is None or callable(value):
        raise unknown_column(name, source.names)
    if _scalar_kind(value) == "other":
        raise FormulaError(
            f"{quote(name)} is not a column, a number or text, and nothing else can be used in "
            f"{_SETTING}. Add it to the table as a column, or collect the table first."
        )
    evaluator.memory.variables.keep(name, value)
    return value


def _functions(tree: ast.expr, evaluator: Evaluator) -> dict[str, Callable[..., Any]]:
    """Return what may be called, refusing a name that the caller has given another meaning."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in UFUNCS:
            own = evaluator.caller().get(node.id)
            if callable(own) and own is not getattr(np, node.id):
                raise FormulaError(
                    f"Your own function {node.id} cannot run in {_SETTING}. Write np.{node.id} "
                    "for NumPy's, or compute the column beforehand."
                )
    return {"I": lambda value: value, **{name: partial(_apply, name) for name in UFUNCS}}


def compute(piece: Piece, source: Source, evaluator: Evaluator) -> Computed:
    """Add a piece's values to the source's frame."""
    masked, inputs = evaluator.masked, {}

    def look_up(name: str) -> Any:
        name = masked.column(name) or name
        if name not in source.names:
            return _variable(name, source, evaluator)
        inputs[name] = Value.of_column(source, name)
        return inputs[name]

    functions = _functions(piece.values, evaluator)
    interpreter = Interpreter(look_up, functions, masked.as_typed, _number, _SETTING)
    try:
        with np.errstate(all="ignore"):
            value = interpreter.value(piece.values)
    except LinmeansError:
        raise
    except (TypeError, KeyError, OverflowError) as error:
        raise FormulaError(
            f"Cannot evaluate {quote(piece.text)} in a lazy table: {quote(str(error), 200)}. "
            "Correct that part of the formula, or compute the column beforehand."
        ) from error
    if not isinstance(value, Value):
        raise FormulaError(f"{quote(piece.text)} uses no column of the table. Name one in it.")
    if value.column is not None:
        return Computed(piece, value)
    # As in R, `a | b` is missing where either is.
    present = ~nw.any_horizontal(*(v.expr.is_null() for v in inputs.values()), ignore_nulls=False)
    result = Value(source, nw.when(present).then(value.without_nan()), value.kind)
    return Computed(piece, result, tuple(inputs), present & nw.col(result.store()).is_null())
