"""``shapiro.test`` of the residuals."""

from linmeans.core.classical import MOST_SHAPIRO_ROWS, Shape
from linmeans.core.inference import Inference
from linmeans.core.provenance import Provenance
from linmeans.report.document import Document
from linmeans.report.expressions import script
from linmeans.report.r.fit import RModel
from linmeans.report.r.htest import htest


def _shapiro(test: Inference, provenance: Provenance) -> Document:
    assert isinstance(test.detail, Shape)
    content = htest(
        test.method, "residuals(fit)", pvalue=test.pvalue, statistic={"W": test.statistic}
    )
    if test.detail.nobs > MOST_SHAPIRO_ROWS:
        return Document(content)
    model = RModel(provenance)
    lines = [*model.preamble(), f"fit <- {model.call()}", "print(shapiro.test(residuals(fit)))"]
    return Document(content, script(*lines))


LAYOUTS = {"shapiro": _shapiro}
