"""Read Stata and Parquet files, whose columns come with their types."""

import io
import warnings
from typing import Any

import pandas as pd

from linmeans.core.options import quote
from linmeans.errors import DataError, import_extra
from linmeans.inputs.files.columns import kept_as_labels
from linmeans.inputs.files.frame import finish_frame
from linmeans.inputs.files.options import ReadOptions, used_positions
from linmeans.inputs.files.source import Source, damaged

_LIKE_MISSING = ["NA", "N/A", "#N/A", "None", "NULL", "null", "NaN", "nan"]


def read_stata(source: Source, options: ReadOptions, notes: list[str]) -> Any:
    """Return a Stata data set. Value labels become levels, in the order of their values."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UnicodeWarning)
            frame = pd.read_stata(
                io.BytesIO(source.content), convert_categoricals=options.convert_categoricals
            )
    except Exception as error:  # A damaged file fails in struct, NumPy or a codec.
        if "not unique" in str(error):
            raise DataError(
                "The Stata file gives one label to several values, which would merge them. Pass "
                "convert_categoricals=False to read() to get the values themselves."
            ) from error
        raise damaged("Stata file", error) from error
    if any(issubclass(warning.category, UnicodeWarning) for warning in caught):
        notes.append("Some text in the Stata file is not UTF-8, and was read as Latin-1.")
    frame = _select(frame, options)
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            _note_unlabelled(name, column.cat.categories, notes)
        elif column.dtype.kind == "O":
            frame[name] = column.where(column != "")  # Stata's missing string
    return _finish(frame, options, notes)


def _note_unlabelled(name: str, levels: Any, notes: list[str]) -> None:
    bare = [level for level in levels if not isinstance(level, str)]
    if bare:
        notes.append(
            f"Column {quote(name)} has labels for some values but not for {quote(bare[0])}. "
            "For the values alone, pass convert_categoricals=False to read()."
        )


def read_parquet(source: Source, options: ReadOptions, notes: list[str]) -> Any:
    """Return a Parquet file's table."""
    pyarrow = import_extra("pyarrow", extra="parquet", purpose="Reading a Parquet file")
    try:
        frame = pd.read_parquet(pyarrow.BufferReader(source.content[:]), engine="pyarrow")
    except Exception as error:  # Arrow's errors, and pandas' on the metadata that it stored.
        raise damaged("Parquet file", error) from error
    # pandas saves an index apart. One that does not name single rows is data, such as the group.
    names = frame.index.names
    is_named = all(name is not None and name not in frame.columns for name in names)
    if is_named and len(set(names)) == len(names) and (len(names) > 1 or not frame.index.is_unique):
        frame = frame.reset_index()
    return _finish(_select(frame, options), options, notes)


def _finish(frame: Any, options: ReadOptions, notes: list[str]) -> Any:
    """Note the labels that look like missing values, and apply the last options."""
    for name, column in frame.items():
        is_labels = pd.api.types.infer_dtype(column) in ("string", "categorical")
        if is_labels and (found := column[column.isin(_LIKE_MISSING)].unique().tolist()):
            notes.append(f"Column {quote(name)} {kept_as_labels(found)}")
    return finish_frame(frame, options)


def _select(frame: Any, options: ReadOptions) -> Any:
    positions = used_positions(list(frame.columns), options)
    if options.usecols is None and options.nrows is None:
        return frame
    return frame.iloc[: options.nrows, positions].copy()
