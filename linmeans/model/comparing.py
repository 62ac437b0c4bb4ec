"""Contrasts and multiple comparisons."""

from linmeans.model.ranks import RankMethods


class ComparingMethods(RankMethods):
    """Contrasts and multiple comparisons."""
