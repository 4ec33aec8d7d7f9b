import re
import runpy
import shlex
import tomllib
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import vfosa
from vfosa_gate.judging.expected import read_expected

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK = ("check", "plan", "solve")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def having(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.name)


@having("python")
def test_python_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    names = {"__name__": "snippet"}
    for block in blocks(page, "python"):
        exec(block, names)
    assert len(names) > 2


@having("sh")
def test_quick_commands_run_and_the_others_have_their_flags(page, tmp_path, monkeypatch, vfosa_cli):
    monkeypatch.chdir(tmp_path)
    rows = np.random.default_rng(0).random((50, 2))
    Path("a9a").write_text("".join(f"{int(a > b)} 1:{a} 2:{b}\n" for a, b in rows))
    for line in "".join(blocks(page, "sh")).splitlines():
        program, command, *words = shlex.split(line, comments=True)
        if program == "vfosa":
            done = vfosa_cli(command, *(words if command in QUICK else ["--help", *words]))
            assert done.code == int("paper" in words), (line, done.err)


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
