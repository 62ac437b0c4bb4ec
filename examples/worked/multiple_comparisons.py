"""Bonferroni's method from summaries alone, and Tukey's from rows."""

from pathlib import Path

from linmeans import OneWayModel

DATA = Path(__file__).parent.parent / "data"

# Fabric flammability in five labs; the means are given less the first.
labs = OneWayModel.from_summary(n=11, mean=[0, 0.263636, -0.036364, -0.336364, 0.309091], sd=0.4058)
bonferroni = labs.pairwise("bonferroni")
print(f"critical t {bonferroni.critical_value.iloc[0]:.5f}, MSD {bonferroni.msd.iloc[0]:.5f}")
print(bonferroni.summary("stata"))

tukey = OneWayModel("sales ~ C(design)", DATA / "cereal.csv").pairwise("tukey")
print(tukey, tukey.letters(), sep="\n")
