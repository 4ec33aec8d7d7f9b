"""What can be simulated of Windows. Only Linux is really tested."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from vfosa.support.text import for_the_shell
from vfosa_theory.empirical.workers import code_digest

ROOT = Path(__file__).parents[3]
WITHOUT_RESOURCE = "import sys, psutil; sys.modules['resource'] = None; from vfosa_reports.cli import main; main()"
"""psutil needs that module on Linux only."""


@pytest.fixture(scope="module")
def crlf_checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crlf")
    for top in ("reference", "theory", "gate", "reports"):
        [package] = (ROOT / top).glob("vfosa*")
        shutil.copytree(package, folder / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    for file in folder.rglob("*.*"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "check --L 1 --n 1000",
        "prove lemma3.nonexpansive",
        "gate --starter python",
        "rates --instance spread --estimator exact --steps 1000 --jobs 1 --out report",
    ],
)
def test_commands_run_in_cp1252_from_a_crlf_checkout_without_resource(crlf_checkout, tmp_path, command):
    """A file that is opened in the locale's encoding is an error here."""
    python = [sys.executable, "-X", "warn_default_encoding", "-W", "always::EncodingWarning", "-c", WITHOUT_RESOURCE]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(crlf_checkout)}
    done = subprocess.run([*python, *command.split()], env=environment, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr[-500:]
    assert (done.stdout + done.stderr).decode("cp1252") and b"\r\r" not in done.stdout and b"\\u" not in done.stdout
    assert str(crlf_checkout).encode() not in done.stderr


def test_line_ends_do_not_make_a_worker_a_stranger(crlf_checkout):
    code = "from vfosa_theory.empirical import workers as w; print(w.__file__, w.code_digest())"
    said = subprocess.check_output([sys.executable, "-c", code], cwd=crlf_checkout, text=True)
    assert said.startswith(str(crlf_checkout)) and said.split()[-1] == code_digest()


def test_a_command_is_quoted_for_the_shell_at_hand(monkeypatch):
    words = ["vfosa", r"C:\My Code\a.py", r"C:\R&D\b.py", "it's"]
    assert for_the_shell(words) == r"""vfosa 'C:\My Code\a.py' 'C:\R&D\b.py' 'it'"'"'s' """.strip()
    monkeypatch.setattr(sys, "platform", "win32")
    assert for_the_shell(words) == r"""vfosa "C:\My Code\a.py" "C:\R&D\b.py" it's"""
