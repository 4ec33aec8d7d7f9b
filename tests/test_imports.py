import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["reference/vfosa", "theory/vfosa_theory", "gate/vfosa_gate", "reports/vfosa_reports"]


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").partition(".")[0]


def test_the_scan_sees_imports_inside_functions():
    assert set(imported("import a.b, c\ndef f():\n    from d.e import g")) == {"a", "c", "d"}


@pytest.mark.parametrize("place", range(3))
def test_imports_point_up_the_list_and_only_reports_plot(place):
    forbidden = {Path(layer).name for layer in LAYERS[place + 1 :]} | {"matplotlib", "typer", "jinja2"}
    files = list((ROOT / LAYERS[place]).rglob("*.py"))
    assert files
    assert [file for file in files if forbidden & set(imported(file.read_text(encoding="utf-8")))] == []


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("vfosa", "sympy mpmath matplotlib rich joblib psutil"), ("vfosa_reports.cli", "numpy scipy sympy matplotlib")],
)
def test_importing_stays_light(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert module in loaded
    assert not set(unwanted.split()) & set(loaded)
