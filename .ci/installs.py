"""Install from a wheel and from a git URL, with no extras, and use each outside the checkout."""

import json
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# R: anova(lm(weight ~ group, PlantGrowth))
PLANT_GROWTH_F = 4.846088

USE = """
import importlib.resources, pathlib, sys, zipfile
import linmeans

assert linmeans.__file__.startswith(sys.prefix), linmeans.__file__
assert importlib.resources.files("linmeans").joinpath("py.typed").is_file()
for name in linmeans.__all__:
    getattr(linmeans, name)
model = linmeans.OneWayModel("weight ~ C(group)", "plants.csv")
str(model.summary("stata")), str(model.fragility())

pathlib.Path("a.parquet").write_bytes(b"PAR1\\x15" + bytes(8) + b"PAR1")
with zipfile.ZipFile("a.xlsx", "w") as workbook:
    for part in ("[Content_Types].xml", "xl/workbook.xml"):
        workbook.writestr(part, "<a/>")
needs = {
    "plot": model.plot,
    "excel": lambda: linmeans.read("a.xlsx"),
    "parquet": lambda: linmeans.read("a.parquet"),
}
for extra, call in needs.items():
    try:
        call()
    except linmeans.LinmeansError as error:
        assert f".[{extra}]" in str(error), error
    else:
        raise AssertionError(f"{extra} is installed")
"""


def run(*command: object, folder: Path) -> str:
    """Run a command in `folder`, and return what it prints."""
    words = [str(word) for word in command]
    return subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(source: str, folder: Path) -> None:
    """Replace the installed package with the one from `source`, and use it."""
    tools = folder / "venv" / "bin"
    run(tools / "pip", "uninstall", "-qqy", "linmeans", folder=folder)
    run(tools / "pip", "install", "-q", source, folder=folder)
    job = ("plants.csv", "weight ~ C(group)", "--pairwise", "tukey", "--format", "json")
    answer = json.loads(run(tools / "linmeans", *job, folder=folder))
    assert round(answer["fvalue"], 6) == PLANT_GROWTH_F, answer
    run(tools / "python", "-I", "-c", USE, folder=folder)
    print("works:", source)


with tempfile.TemporaryDirectory() as name:
    scratch = Path(name).resolve()
    shutil.copy(ROOT / "examples" / "data" / "plant_growth.csv", scratch / "plants.csv")
    venv.create(scratch / "venv", with_pip=True)
    run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", ROOT, folder=scratch)
    check(str(next(scratch.glob("linmeans-*.whl"))), scratch)
    check(f"git+{ROOT.as_uri()}", scratch)
