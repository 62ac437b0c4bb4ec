"""The example scripts run, and print the figures of their sources."""

import runpy
import sys

import pytest

from tests.helpers import ROOT

FIGURES = {
    "analysis_of_variance": ["588.221053", "0.037345", "5.7645", "0.02855", "0.318289"],
    "contrasts": ["-9.543430", "0.046394", "1.364286"],
    "influence": ["0.1234", "0.2818", "0.0515", "Deleting 2 of 30 rows"],
    "levene": ["0.2336", "0.3414", "0.07101"],
    "multiple_comparisons": ["critical t 2.93696, MSD 0.50819", "0.0001013"],
    "part_whole": ["0.02964", "0.0418", "0.06917"],
    "ranks_signs_proportions": ["0.03917", "0.03297", "1.2469e-51", "0.02496", "0.03628"],
}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples" / "worked").glob("*.py")), ids=lambda p: p.stem
)
def test_worked_example(path, capsys):
    runpy.run_path(path)
    printed = capsys.readouterr().out
    assert [figure for figure in FIGURES[path.stem] if figure not in printed] == []


def test_dose_response(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["dose_response.py", str(tmp_path)])
    runpy.run_path(ROOT / "examples" / "dose_response.py")
    printed = capsys.readouterr().out
    assert "31 observations in 4 groups" in printed
    assert "50 mg/kg - vehicle" in printed
    assert (tmp_path / "dunnett.png").read_bytes().startswith(b"\x89PNG")
