"""Print pip constraints that hold each dependency users can get at its lower bound."""

import tomllib
from pathlib import Path

DEVELOPMENT_EXTRAS = {"test", "lint", "docs", "notebooks", "bench"}

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
requirements = set(project["dependencies"])
for extra, more in project["optional-dependencies"].items():
    if extra not in DEVELOPMENT_EXTRAS:
        requirements.update(more)
print("\n".join(sorted(requirement.replace(">=", "==") for requirement in requirements)))
