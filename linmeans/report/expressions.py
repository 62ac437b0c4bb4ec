"""What the writers of R and Stata code share: reading a formula's Python, and listing rows."""

import ast

import numpy as np

from linmeans.core.provenance import Variable
from linmeans.core.records import Mask

# Past this many runs of rows, listing them would bury the rest of the code.
_MOST_RUNS = 5000
# Stands among lines of code for a step that cannot be written, which leaves no code at all.
NO_CODE = "<no code>"
_CENTRING = ("center", "mean", "scale", "standardize")


class UntranslatableError(Exception):
    """An expression that the other language has no plain way to write."""


def parse(variable: Variable) -> ast.expr:
    """Return the syntax tree of a variable's expression."""
    try:
        return ast.parse(variable.code.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError) as error:
        raise UntranslatableError from error


def column_of(node: ast.AST) -> str | None:
    """Return the column that ``Q('name')`` stands for."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=column)]):
            return str(column)
    return None


def function_of(node: ast.Call) -> str:
    """Return the name of the function called, less its ``np.`` or ``math.``."""
    match node.func:
        case ast.Name(id=name) | ast.Attribute(ast.Name(id="np" | "numpy" | "math"), attr=name):
            if not node.keywords:
                return name
    raise UntranslatableError


def columns_in(variable: Variable) -> list[str]:
    """List the columns that a variable reads."""
    if variable.column is not None:
        return [variable.column]
    try:
        return [column for node in ast.walk(parse(variable)) if (column := column_of(node))]
    except UntranslatableError:
        return []


def learns_from_rows(node: ast.expr) -> bool:
    """Whether an expression centres or scales, so that its value depends on the rows at hand."""
    return any(function_of(x) in _CENTRING for x in ast.walk(node) if isinstance(x, ast.Call))


def runs(rows: Mask) -> list[tuple[int, int]] | None:
    """List the first and last of each run of marked rows, from 1; ``None`` if too many."""
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    if len(edges) > 2 * _MOST_RUNS:
        return None
    return list(zip((edges[::2] + 1).tolist(), edges[1::2].tolist(), strict=True))


def script(*lines: str | None) -> str | None:
    """Join lines of code, skipping ``None``. With `NO_CODE` among them there is no script."""
    if NO_CODE in lines:
        return None
    return "".join(f"{line}\n" for line in lines if line is not None)
