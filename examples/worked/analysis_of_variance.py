"""The ANOVA table from rows, from a published table, and from two samples."""

from pathlib import Path

from linmeans import OneWayModel

DATA = Path(__file__).parent.parent / "data"

cereal = OneWayModel("sales ~ C(design)", DATA / "cereal.csv")
print(cereal.summary("stata"))

fish = OneWayModel("length ~ C(diet)", DATA / "fish.csv")
print(fish.anova_table(), fish.group_table(), sep="\n\n")
print(fish.kruskal(), fish.variance_test(1), fish.normality(), fish.stem(), sep="\n")

job_satisfaction = OneWayModel.from_summary(
    n=[121, 111, 191], mean=[4.158, 4.413, 4.162], sd=[0.902, 0.865, 0.814]
)
print(job_satisfaction.summary())

# With two groups, F is the square of t.
two = OneWayModel.from_groups({"a": [4, 12, 8], "b": [17, 8, 11]})
print(two.anova_table(total=True), two.ttest(), sep="\n")
