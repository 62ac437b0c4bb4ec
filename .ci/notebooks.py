"""Run every example notebook. With --save, store the new outputs in them."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent.parent / "examples" / "notebooks"

paths = sorted(FOLDER.glob("*.ipynb"))
assert paths, f"no notebooks in {FOLDER}"
for path in paths:
    notebook = nbformat.read(path, as_version=4)
    place = {"metadata": {"path": str(FOLDER)}}
    NotebookClient(notebook, timeout=600, resources=place, record_timing=False).execute()
    if "--save" in sys.argv:
        nbformat.write(notebook, path)
    print("ran:", path.name)
