"""One column of any kind, turned into floats."""

import numbers
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from linmeans.core.options import quote
from linmeans.core.records import Floats
from linmeans.errors import DataError


def library_of(value: object) -> str:
    """Name the package that a value's type comes from, without importing anything."""
    return type(value).__module__.partition(".")[0].lstrip("_")


def _from_arrow_or_polars(values: Any) -> pd.Series:
    import narwhals as nw

    if library_of(values) == "pyarrow" and not hasattr(values, "chunks"):
        import pyarrow as pa

        values = pa.chunked_array([values])
    column = nw.from_native(values, series_only=True)
    if column.dtype == nw.Enum or (column.dtype == nw.Categorical and hasattr(values, "chunks")):
        # Only these have an order of their own; a Polars Categorical sorts as text.
        if hasattr(values, "chunks"):
            return values.to_pandas()
        order = column.cat.get_categories().to_list()
        return pd.Series(pd.Categorical(column.cast(nw.String).to_numpy(), categories=order))
    if column.dtype == nw.Categorical:
        column = column.cast(nw.String)
    if column.dtype.is_integer() and column.null_count():
        whole = pd.Series(column.fill_null(0).to_numpy()).convert_dtypes()
        return whole.mask(column.is_null().to_numpy()).rename(column.name or None)
    if column.dtype == nw.Date or column.dtype == nw.Datetime:
        return pd.Series(column.to_list(), name=column.name or None)
    return pd.Series(column.to_numpy(), name=column.name or None, copy=False)


def as_series(values: Any, what: str) -> pd.Series:
    """Return a one-dimensional array-like as a Series, which may share the caller's memory."""
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values, index=pd.RangeIndex(len(values)))
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), None, values.data.astype(object))
    if isinstance(values, Iterator):
        values = list(values)
    shape = getattr(values, "shape", None)
    if isinstance(shape, tuple) and len(shape) == 2 and shape[1] == 1:
        return as_series(np.asarray(values)[:, 0], what)
    if (
        isinstance(values, str | bytes | Mapping | Set)
        or not hasattr(values, "__len__")
        or (isinstance(shape, tuple) and len(shape) != 1)
    ):
        got = f"an array of shape {shape}" if shape else quote(values)
        raise DataError(f"{what} must be a sequence with one value per row; got {got}.")
    if library_of(values) in ("polars", "pyarrow") and not hasattr(values, "num_columns"):
        return _from_arrow_or_polars(values)
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        return pd.Series(array.astype(array.dtype.newbyteorder("="), copy=False), copy=False)
    return pd.Series(list(values), dtype=None if len(values) else np.float64)


def _reads_as_number(value: object) -> bool:
    try:
        float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


def _objects_to_floats(column: pd.Series, what: str) -> Floats:
    present = np.flatnonzero(column.notna().to_numpy())
    values = column.to_numpy(dtype=object)[present]
    strangers = {
        kind
        for kind in set(map(type, values))
        if not issubclass(kind, numbers.Real | Decimal | np.bool_)
    }
    if strangers:
        wrong = [at for at, value in enumerate(values) if type(value) in strangers]
        # One stray word turns a whole column to text: show the word, not its neighbours.
        at = next((at for at in wrong if not _reads_as_number(values[at])), wrong[0])
        raise DataError(
            f"{what} must hold numbers, but row {quote(column.index[present[at]])} holds "
            f"{quote(values[at])}. Correct it, or convert the column with "
            "pandas.to_numeric(..., errors='coerce') to treat text as missing."
        )
    floats = np.full(len(column), np.nan)
    try:
        floats[present] = values
    except OverflowError as error:
        raise DataError(f"{what} holds a number too large for a float. Rescale it.") from error
    return floats


def to_floats(column: pd.Series, what: str) -> Floats:
    """Return a new float64 array, with NaN for every kind of missing value. Text is refused."""
    if column.dtype.kind not in "fiub":
        return _objects_to_floats(column, what)
    if isinstance(column.dtype, np.dtype):
        return np.array(column.values, dtype=np.float64)
    return np.array(column.to_numpy(dtype=np.float64, na_value=np.nan))


def refuse_infinite(values: Floats, index: pd.Index, what: str) -> None:
    """Refuse an infinite value, naming its row."""
    infinite = np.isinf(values)
    if infinite.any():
        at = np.argwhere(infinite)[0]
        raise DataError(
            f"{what} is infinite ({values[tuple(at)]}) in row {quote(index[at[0]])}. "
            "Correct that value, or make it missing to drop the row."
        )
