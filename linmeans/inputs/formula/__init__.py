"""Formulas: their grammar, and the evaluation of their terms."""
