"""The model's plots."""

from linmeans.model.base import ModelBase


class PlottingMethods(ModelBase):
    """The model's plots."""
