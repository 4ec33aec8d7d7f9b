import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import vfosa
from vfosa_reports.cli.program import app

COMMANDS = typer.main.get_command(app).commands
VALID = {
    "solve": ["DATA", "--iterations", "2"],
    "check": ["--n", "100", "--L", "1"],
    "plan": ["--n", "100", "--L", "1", "--eps", "1", "--distance", "1", "--estimator", "exact"],
    "rates": ["--steps", "3", "--replicates", "2", "--jobs", "1", "--n", "8", "--dim", "4"],
    "gate": ["--only", "fbs.exact.zero", "--replies", "DATA"],
    "reproduce": ["logistic"],
    "audit": ["--problem", "affine"],
    "region": ["lam", "mu", "--L", "1", "--n", "9", "--points", "2"],
    "vr": ["--estimator", f"{Path(__file__).parents[3]}/examples/own_estimator.py:honest"],
}
NUMBERS = [
    (name, parameter.opts[0])
    for name, command in COMMANDS.items()
    for parameter in command.params
    if parameter.metavar in ("NUMBER", "INTEGER")
]


@pytest.fixture
def attempt(vfosa_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "DATA").write_text("1 1:1\n0 2:1\n1 1:2 2:1\n")
    return lambda name, flag, value: vfosa_cli(name, *VALID.get(name, []), f"{flag}={value}", "--json")


@pytest.mark.parametrize(("name", "flag"), NUMBERS)
def test_what_is_no_number_is_refused_with_one_message(attempt, name, flag):
    for value in ("-1", "nan", "inf", "1/0", "1e999999999", "9" * 5000, "2**3", "__import__('os').mkdir('x')", ""):
        done = attempt(name, flag, value)
        assert (done.code, done.out, done.err.count("\n")) == (2, "", 1), value
    assert not os.path.lexists("x")


@pytest.mark.parametrize(("name", "flag"), [row for row in NUMBERS if row[0] in ("solve", "check", "plan", "rates")])
def test_extreme_numbers_give_a_result_or_a_message(attempt, name, flag):
    for value in ("0", "1e-100", "1e100"):
        done = attempt(name, flag, value)
        assert done.err.startswith("error: ") if done.code == 2 else done.json["schema"] == 1, value


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_whose_flags_exist(vfosa_cli, name):
    assert f"Example: vfosa {name}" in vfosa_cli(name, "--help").out
    assert vfosa_cli(name, "--help", *COMMANDS[name].epilog.split()[3:]).code == 0


@pytest.mark.parametrize(
    ("rows", "flags"),
    [("1 1:1\n0 99999999:1\n", []), ("1 1:1\n0 99999:1\n" * 500, ["--problem", "robust-logistic"])],
    ids=["wide", "tensor"],
)
def test_a_problem_beyond_a_memory_cap_is_refused_with_its_size(tmp_path, rows, flags):
    (tmp_path / "data").write_text(rows)
    done = subprocess.run(
        [sys.executable, "-m", "vfosa_reports", "solve", tmp_path / "data", *flags],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "GB, and 2.1 GB is available" in done.stderr


def test_ctrl_c_reports_the_current_point(attempt, monkeypatch):
    evaluate = vfosa.operators.Logistic.__call__
    sent = []

    def interrupting(F, x):
        if not sent:
            sent.append(signal.raise_signal(signal.SIGINT))
        return evaluate(F, x)

    monkeypatch.setattr(vfosa.operators.Logistic, "__call__", interrupting)
    done = attempt("solve", "--iterations", 10**8)
    assert (done.code, done.json["status"], len(done.json["solution"])) == (130, "stopped", 3)
