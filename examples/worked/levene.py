"""Levene's test, as usual and without the zero that a group's median gives."""

from linmeans import OneWayModel

for groups in (
    {"a": [4, 8, 10, 23], "b": [1, 2, 4, 4, 7]},
    {"a": [2, 5, 7, 10], "b": [4, 8, 19], "c": [1, 2, 4, 4, 7]},
):
    model = OneWayModel.from_groups(groups)
    print(model.levene(), model.levene(drop_zero=True), sep="\n")
