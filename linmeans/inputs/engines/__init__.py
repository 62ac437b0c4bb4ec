"""Lazy Polars, DuckDB and Spark tables, reduced to sums inside their engine."""

from linmeans.inputs.engines.load import load_engine

__all__ = ["load_engine"]
