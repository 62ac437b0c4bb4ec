"""The classical tests around the model."""

from linmeans.model.base import ModelBase


class ClassicalMethods(ModelBase):
    """The classical tests around the model."""
