"""The F test of all the rows of a table of comparisons at once."""

from linmeans.core.comparisons import ComparisonTable
from linmeans.core.inference import Inference


def joint_test(table: ComparisonTable) -> Inference | None:
    """Return the joint test that came with the table."""
    return table.joint
