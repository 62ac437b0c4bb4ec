"""The model's printouts."""

from linmeans.model.base import ModelBase


class OutputMethods(ModelBase):
    """The model's printouts."""
