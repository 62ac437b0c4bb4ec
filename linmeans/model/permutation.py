"""Randomization inference."""

from linmeans.model.base import ModelBase


class PermutationMethods(ModelBase):
    """Randomization inference."""
