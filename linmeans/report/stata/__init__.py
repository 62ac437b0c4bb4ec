"""Stata's number formats and tables, its code, and one module of layouts a topic."""
