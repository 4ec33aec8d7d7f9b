import random

import numpy as np
import pytest

from vfosa import InputError
from vfosa.data.traces import read_traces

RUNS = [[1.5, 0.25, 0.125, 6.25e-05], [2.5, 0.75, 0.375]]
LONG = [f"{run},{k},{value},{10 * k}" for run, values in zip("ab", RUNS, strict=True) for k, value in enumerate(values)]
SPELLINGS = {
    "wide": "a,b\n1.5,2.5\n0.25,0.75\n0.125,0.375\n6.25e-05,\n",
    "no header, short row": "1.5\t2.5\n0.25\t0.75\n0.125\t0.375\n6.25e-05\n",
    "steps, out of order": "My log\n\nRun 1;STEP;Run 2\n0,25;1;0,75\n1,5;0;2,5\n6,25e-05;3;NA\n0,125;2;0,375\n",
    "pandas": ",0,1\n0,1.5,2.5\n1,0.25,0.75\n2,0.125,0.375\n3,6.25e-05,\n",
    "numbered": "k,1,2\n0,1.5,2.5\n1,0.25,0.75\n2,0.125,0.375\n3,6.25e-05,\n",
    "long": "\ufeffRun,Step,RESIDUAL,calls\r\n" + "\r\n".join(random.Random(0).sample(LONG, len(LONG))),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_runs(tmp_path, text, encoding):
    (tmp_path / "log").write_bytes(text.removeprefix("\ufeff" * (encoding != "utf-8")).encode(encoding))
    logged = read_traces(tmp_path / "log")
    assert [run.tolist() for run in logged.runs] == RUNS and logged.steps.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("text", ["1.5\n0.25\n2\n", "residual\n1,5\n0,25\n2\n", "time,residual\n7,1.5\n7,0.25\n9,2\n"])
def test_one_run_may_stand_alone(tmp_path, text):
    (tmp_path / "log").write_text(text)
    assert [run.tolist() for run in read_traces(tmp_path / "log").runs] == [[1.5, 0.25, 2]]


def test_an_array_and_the_calls_are_read(tmp_path):
    np.save(tmp_path / "log.npy", [RUNS[0]])
    (tmp_path / "log").write_text(SPELLINGS["long"], encoding="utf-8")
    assert read_traces(tmp_path / "log.npy").runs.tolist() == RUNS[:1]
    assert read_traces(tmp_path / "log").calls[1].tolist() == [0, 10, 20]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1.5,2\n0.5,nan\n", "line 3.*NaN"),
        ("a,b\n1.5,2\n0.5,\n0.2,1\n", "line 3.*missing"),
        ("run,step,residual\na,0,1.5\na,0,2.5\n", "twice for run 'a'"),
        ("run,step,loss\n1,0,1.5\n", "none called residual"),
        ("", "no rows"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "log").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_traces(tmp_path / "log")
