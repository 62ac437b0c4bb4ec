"""The rank tests."""

from linmeans.model.base import ModelBase


class RankMethods(ModelBase):
    """The rank tests."""
