"""The model against R's lm, car, emmeans, sandwich and clubSandwich."""

import numpy as np
import pandas as pd
import pytest

from linmeans import OneWayModel
from tests.helpers import assert_close, reference

DESIGNS = reference("designs")["designs"]
TERMS = {"g": "C(g)", "block": "C(block)"}


@pytest.mark.parametrize("name", ["plants", "chicks", "sprays", "ozone", "cars"])
def test_real_data(name):
    want = reference("model")[name]
    data = pd.DataFrame({"y": want["y"], "g": pd.Categorical(want["g"], want["levels"])})
    model = OneWayModel("y ~ C(g)", data)
    table, groups = model.anova_table(), model.group_table()
    assert model.n_dropped == want["y"].count(None)
    assert table["df"].tolist() == want["df"]
    assert_close(table["sum_sq"], want["ss"])
    assert_close(table.iloc[0][["F", "PR(>F)"]], want["f"])
    coefficients = np.column_stack([model.params, model.bse, model.tvalues, model.pvalues])
    assert_close(coefficients, want["coefficients"])
    assert_close([model.rsquared, model.rsquared_adj], want["r_squared"])
    assert_close(model.llf, want["llf"])
    assert_close(groups[["mean", "se", "ci_low", "ci_high"]], want["means"])
    assert_close(groups["effect"], want["effect"])
    for test in (model.welch(), model.fit("unequal").omnibus()):
        assert_close([test.statistic, test.df_denom, test.pvalue], want["welch"])
    assert_close([model.bartlett().statistic, model.bartlett().pvalue], want["bartlett"])
    for center, expected in want["levene"].items():
        assert_close([model.levene(center).statistic, model.levene(center).pvalue], expected)


def fit_design(design):
    return OneWayModel(
        "y ~ " + " + ".join(TERMS.get(term, term) for term in design["terms"]),
        reference("designs")["data"],
        weights="w" if design["weighted"] else None,
        cluster=design["cluster"] or None,
        cov_type=design["cov_type"],
    )


def design_id(design):
    parts = ["+".join(design["terms"]), design["cov_type"], design["cluster"]]
    return "-".join([*filter(None, parts), *["weighted"] * design["weighted"]])


def estimate_se_df(result):
    return result.to_frame()[["estimate", "se", "df"]]


@pytest.mark.parametrize("want", DESIGNS, ids=design_id)
def test_design(want):
    model = fit_design(want)
    assert_close(estimate_se_df(model.t_test(np.eye(len(model.params)))), want["coefficients"])
    assert_close(np.sqrt(np.diag(model.cov_params())), np.array(want["coefficients"])[:, 1])
    assert_close(model.group_table()[["mean", "se"]], np.array(want["means"])[:, :2])
    assert_close(estimate_se_df(model.contrast(np.eye(3), value=0)), want["means"])
    assert_close(estimate_se_df(model.pairwise("none")), want["pairs"])
    table = model.anova_table().drop("Residual")
    table["df_denom"] = table.get("df_denom", model.df_resid)
    assert_close(table[["F", "df_denom", "PR(>F)"]], want["tests"])
    omnibus = model.omnibus()
    expected = want["tests"][want["terms"].index("g")]
    assert_close([omnibus.statistic, omnibus.df_denom, omnibus.pvalue], expected)
    if want["regression"]:
        assert_close([model.fvalue, model.f_pvalue], want["regression"][::2])


@pytest.mark.parametrize("want", [design for design in DESIGNS if design["ss"]], ids=design_id)
def test_sums_of_squares(want):
    model = fit_design(want)
    for typ in (1, 2, 3):
        assert_close(model.anova_table(typ=typ)["sum_sq"], want["ss"][f"type{typ}"])
    assert_close(model.llf, want["ss"]["llf"])
    if not want["weighted"]:
        assert_close(model.means, want["ss"]["emmeans"])
