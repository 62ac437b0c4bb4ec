"""The public names and signatures are a promise. Run this module to record additions."""

import importlib
import inspect
import json
import pkgutil
import subprocess
import sys

import linmeans
import linmeans.results
from linmeans.cli.arguments import build_parser
from linmeans.results.base import Result
from tests.helpers import ROOT

SNAPSHOT = ROOT / "tests" / "public_api.json"


def signature(function):
    """The parameters without annotations, which may change freely."""
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([p for p in bare if p.name != "self"]))


def subclasses(base):
    return [each for child in base.__subclasses__() for each in (child, *subclasses(child))]


def public_api():
    for module in pkgutil.iter_modules(linmeans.results.__path__):
        importlib.import_module(f"linmeans.results.{module.name}")
    named = {name: getattr(linmeans, name) for name in linmeans.__all__}
    named |= {result.__name__: result for result in subclasses(Result)}
    api = {"OneWayModel": signature(linmeans.OneWayModel)}
    for name, value in named.items():
        if not inspect.isclass(value):
            api[name] = signature(value)
        elif issubclass(value, BaseException):
            api[name] = value.__base__.__name__
        else:
            for member, found in inspect.getmembers(value):
                if not member.startswith("_"):
                    api[f"{name}.{member}"] = signature(found) if callable(found) else "attribute"
    flags = [flag for action in build_parser()._actions for flag in action.option_strings]
    return dict(sorted((api | dict.fromkeys(flags, "command line")).items()))


def test_nothing_was_removed_or_changed():
    recorded, now = json.loads(SNAPSHOT.read_text(encoding="utf-8")), public_api()
    assert {name: now.get(name) for name in recorded} == recorded


def test_every_addition_is_recorded():
    assert set(public_api()) <= set(json.loads(SNAPSHOT.read_text(encoding="utf-8")))


def test_the_main_job_imports_no_heavy_library():
    script = (
        "import sys, linmeans\n"
        "model = linmeans.OneWayModel('y ~ g', {'y': [1, 2, 4, 7], 'g': list('aabb')})\n"
        "model.anova_table(), model.pairwise()\n"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    loaded = set(run.stdout.split())
    assert "linmeans.stats.fit" in loaded
    assert not loaded & {"scipy.stats", "statsmodels", "matplotlib", "polars", "duckdb", "pyspark"}


if __name__ == "__main__":
    SNAPSHOT.write_text(json.dumps(public_api(), indent=1) + "\n", encoding="utf-8")
