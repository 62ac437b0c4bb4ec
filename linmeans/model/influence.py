"""Which rows the conclusion hangs on."""

from linmeans.model.base import ModelBase


class InfluenceMethods(ModelBase):
    """Which rows the conclusion hangs on."""
