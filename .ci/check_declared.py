"""Check that pyproject.toml declares all that the packages import, and that mdakit.yaml agrees."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

root = Path(__file__).parent.parent
settings = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))
project, ours = settings["project"], settings["tool"]["importlinter"]["root_packages"]
extras = project["optional-dependencies"]
required = project["dependencies"] + extras["dask"] + extras["pandas"]
# "dask[distributed]" names two distributions.
declared = {name.lower() for line in required for name in re.findall(r"[\w-]+", line.split(">")[0])}

imported = set()
for package in ours:
    for path in (root / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.partition(".")[0])

providers = packages_distributions()
undeclared = [
    module
    for module in sorted(imported - {*ours, *sys.stdlib_module_names})
    if not declared & {name.lower().replace("_", "-") for name in providers.get(module, [])}
]
assert not undeclared, f"imported but not declared: {undeclared}"

(floor,) = (line.removeprefix("MDAnalysis") for line in required if line.startswith("MDAnalysis"))
entry = (root / "mdakit.yaml").read_text("utf-8").splitlines()
assert f'mdanalysis_requires: "{floor}"' in entry
assert f'python_requires: "{project["requires-python"]}"' in entry
