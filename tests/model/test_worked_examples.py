"""Textbook examples of the ANOVA and of Levene's test."""

import pytest

from linmeans import OneWayModel
from tests.helpers import example


def to_places(expected, places=6):
    return pytest.approx(expected, abs=0.5 * 10.0**-places)


def test_cereal():
    model = OneWayModel("sales ~ C(design)", example("cereal"))
    table = model.anova_table(total=True)
    assert table.index.tolist() == ["C(design)", "Residual", "Total"]
    assert table.columns.tolist() == ["df", "sum_sq", "mean_sq", "F", "PR(>F)"]
    assert table["df"].tolist() == [3, 15, 18]
    assert table["sum_sq"].tolist() == to_places([588.221053, 158.2, 746.421053])
    assert (model.fvalue, model.f_pvalue) == (to_places(18.59106, 5), to_places(2.585e-05, 8))
    assert [model.bartlett().statistic, model.bartlett().pvalue] == to_places([1.314411, 0.725714])


def test_fish():
    model = OneWayModel("length ~ C(diet)", example("fish"))
    assert model.anova_table()["sum_sq"].tolist() == to_places([11.006667, 24.962857])
    assert (model.fvalue, model.f_pvalue) == (to_places(3.96830, 5), to_places(0.037345))
    assert model.group_table()["effect"].tolist() == to_places([0.909524, -0.047619, -0.861905])


def test_job_satisfaction_from_summaries():
    model = OneWayModel.from_summary(
        n=[121, 111, 191], mean=[4.158, 4.413, 4.162], sd=[0.902, 0.865, 0.814]
    )
    assert model.levels == [1, 2, 3]
    assert (model.ess, model.ssr) == (to_places(5.2232, 4), to_places(305.830, 3))
    assert (model.fvalue, model.f_pvalue) == (to_places(3.58652, 5), to_places(0.028546))


def test_two_groups():
    model = OneWayModel.from_groups({"a": [4, 12, 8], "b": [17, 8, 11]})
    assert model.anova_table(total=True)["sum_sq"].tolist() == pytest.approx([24, 74, 98])
    assert [model.fvalue**0.5, model.f_pvalue] == to_places([1.138990, 0.318289])


def test_levene_of_two_groups():
    model = OneWayModel.from_groups({"a": [4, 8, 10, 23], "b": [1, 2, 4, 4, 7]})
    assert model.levene().pvalue == to_places(0.233603)
    test = model.levene(drop_zero=True)
    assert (test.df_denom, test.label) == (6, "a - b")
    assert [test.statistic**0.5, test.estimate / test.se, test.pvalue] == to_places(
        [1.0331, 1.0331, 0.3414], 4
    )
    # R: t.test(c(5, 1, 1, 14), c(3, 2, 0, 3), var.equal = TRUE)
    assert [test.estimate, test.ci_low, test.ci_high] == to_places([3.25, -4.447408, 10.947408])


def test_levene_of_three_groups():
    model = OneWayModel.from_groups({"a": [2, 5, 7, 10], "b": [4, 8, 19], "c": [1, 2, 4, 4, 7]})
    assert [model.levene().statistic, model.levene().pvalue] == to_places([1.237219, 0.335197])
    test = model.levene(drop_zero=True)
    assert (test.df_num, test.df_denom) == (2, 7)
    assert (test.statistic, test.pvalue) == (to_places(3.951899), to_places(0.0710074, 7))
