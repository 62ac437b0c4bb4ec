"""A test of the coefficients, which also answers to statsmodels' names."""

from linmeans.results.hypothesis import HypothesisTest


class CoefficientTTest(HypothesisTest):
    """The result of ``t_test`` for one restriction."""

    @property
    def effect(self) -> float | None:
        """The same as `estimate`."""
        return self.estimate

    @property
    def sd(self) -> float | None:
        """The same as `se`."""
        return self.se

    @property
    def tvalue(self) -> float:
        """The same as `statistic`."""
        return self.statistic


class CoefficientFTest(HypothesisTest):
    """The result of ``f_test``."""

    @property
    def fvalue(self) -> float:
        """The same as `statistic`."""
        return self.statistic
