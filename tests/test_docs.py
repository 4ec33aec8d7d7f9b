import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module, invalidate_caches
from pathlib import Path

import numpy as np
import pytest

import vfosa
from vfosa_gate.judging.expected import read_expected

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return [text for kind, text in BLOCK.findall(page.read_text(encoding="utf-8")) if kind == language]


def shows(shown, output):
    """Whether each line that a page shows is in the output, with … for what it leaves out."""
    lines = (".*".join(re.escape(" ".join(part.split())) for part in line.split("…")) for line in shown.splitlines())
    return all(re.search(line, " ".join(output.split())) for line in lines)


def test_shown_output_is_really_compared():
    assert shows("a … d\n1.5", "a b\nc d 1.5") and not shows("a … d\n1.5", "a b c d 105")


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the files that the pages speak of."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for folder in (tmp_path, tmp_path / "examples"):
        monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    rows = np.random.default_rng(0).random((50, 3))
    Path("a9a").write_text("".join(f"{int(a + c > 2 * b)} 1:{a} 2:{b}\n" for a, b, c in rows))


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python") + blocks(p, "sh")], ids=lambda p: p.stem)
def test_the_code_of_a_page_runs_and_gives_what_it_shows(page, desk, vfosa_cli, capsys):
    """A block that starts with a file's name is saved. `.ci/run` itself runs the commands of make and pip."""
    names, output = {"__name__": "snippet"}, ""
    for kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if kind == "python" and (file := re.match(r"# (\w+\.py)\n", text)):
            Path(file[1]).write_text(text, encoding="utf-8")
            invalidate_caches()
        elif kind == "python":
            exec(text, names)
            output = capsys.readouterr().out
        elif kind == "text":
            assert shows(text, output), output
        for line in text.splitlines() if kind == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            if program == "vfosa":
                done = vfosa_cli(*words, "--jobs", 1) if words[0] in ("rates", "vr", "reproduce") else vfosa_cli(*words)
                assert done.code == ("exit status 1" in line), (line, done.err, done.out[-500:])
                output = done.out
            else:
                assert program in ("make", "pip") or subprocess.run(line, shell=True).returncode == 0


def test_the_notebook_runs_and_shows_its_figures(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert "FAILED" in str(outputs) and "Warning" not in str(outputs)


def test_the_figure_can_be_made_again(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["figure.py", str(tmp_path / "rates.svg")])
    runpy.run_path(str(ROOT / "docs" / "scripts" / "figure.py"))
    assert "L-SARAH" in (tmp_path / "rates.svg").read_text(encoding="utf-8")


def test_toml_snippets_are_read(tmp_path, vfosa_cli):
    file = tmp_path / "file.toml"
    file.write_text(blocks(ROOT / "docs" / "parameters.md", "toml")[0], encoding="utf-8")
    assert vfosa_cli("check", file, "--json").json["parameters"]["batch"] == [40, 35, 30]
    file.write_text(blocks(ROOT / "docs" / "gate.md", "toml")[0], encoding="utf-8")
    assert list(read_expected(file)) == ["*.saga.changing"]


def test_the_estimator_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "own_estimator.py"), run_name="__main__")
    assert "Theorem 12 applies" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], link


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    modules = ["vfosa", "vfosa_theory", "vfosa_gate", "vfosa_reports"]
    modules += [f"vfosa.{name}" for name in vfosa.__all__ if hasattr(getattr(vfosa, name), "__path__")]
    for module in map(import_module, modules):
        assert [name for name in module.__all__ if not re.search(rf"[`.]{name}[`(]", page)] == []


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["version"] == vfosa.__version__
    assert f"\nversion: {vfosa.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
