"""Formulas, tables, files and engines, turned into core records."""
