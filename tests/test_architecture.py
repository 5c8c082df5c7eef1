import ast
import subprocess
import sys

import pytest
from helpers import ROOT

import sweep

# From the bottom up. A module may import from its own line and the lines above it here.
LAYERS = [
    "kernels",
    "errors limits version text schema catalogue regimes variables result storage arrays",
    "model",
    "study",
    "methods",
    "execution report rerun",
    "api analysis presentation commands",
    "cli __init__ __main__",
]
LEVELS = {name: level for level, line in enumerate(LAYERS) for name in line.split()}


def level_of(module):
    package, *rest = module.split(".")
    return LEVELS[rest[0]] if package == "sweep" else LEVELS.get(package, 0)


@pytest.mark.parametrize("package", ["kernels", "sweep"])
def test_imports_run_one_way(package):
    for path in (ROOT / package).rglob("*.py"):
        own = level_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    assert level_of(prefix + alias.name) <= own, f"{path} imports {alias.name}"


def test_the_command_starts_without_heavy_libraries():
    code = "import sys, sweep.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert not {"numpy", "numba", "scipy", "xarray", "pydantic", "matplotlib"} & set(loaded)


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text()
    for name in sweep.__all__:
        assert getattr(sweep, name) is not None
        assert f"sweep.{name}" in page
