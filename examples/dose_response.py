"""A lab's dose groups, from a workbook to Dunnett's test and a figure. The data are simulated.

Usage: python examples/dose_response.py [FOLDER]. Needs the ``excel`` and ``plot`` extras.
"""

import sys
from pathlib import Path

import numpy as np
import openpyxl

import linmeans

DOSES = {"vehicle": 0, "5 mg/kg": 5, "10 mg/kg": 10, "50 mg/kg": 50}


def write_workbook(path):
    """Save simulated measurements as a lab would: under a title, and with one sample lost."""
    rng = np.random.default_rng(3)
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.append(["Liver weight after 28 days (simulated)"])
    sheet.append([])
    sheet.append(["Dose", "Liver weight (g)"])
    for label, dose in DOSES.items():
        for weight in rng.normal(10 + 0.5 * np.log1p(dose), 0.9, 8):
            sheet.append([label, round(weight, 2)])
    sheet["B9"] = "#N/A"
    workbook.save(path)


folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output"
folder.mkdir(exist_ok=True)
write_workbook(folder / "liver.xlsx")

order = list(DOSES)
model = linmeans.OneWayModel("`Liver weight (g)` ~ C(Dose, levels=order)", folder / "liver.xlsx")
print(model, model.levene(), sep="\n\n")

dunnett = model.pairwise("dunnett", control="vehicle")
print(dunnett)
print(model.contrast("poly", scores=list(DOSES.values())))

dunnett.plot().figure.savefig(folder / "dunnett.png", dpi=200)
print("Saved", folder / "dunnett.png")
