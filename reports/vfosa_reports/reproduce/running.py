"""Running an experiment, and the report on it."""

from dataclasses import replace

from vfosa.support.memory import available_bytes, require_memory
from vfosa_reports.report import resume
from vfosa_reports.report.document import Report
from vfosa_reports.report.folder import Folder
from vfosa_reports.report.sections import Section
from vfosa_reports.reproduce.answers import answers, tally
from vfosa_reports.reproduce.logistic import Logistic
from vfosa_reports.reproduce.policeman import Policeman
from vfosa_reports.reproduce.statements import FEWEST_SEEDS, SIMILAR, TIE
from vfosa_theory.empirical.workers import Workers
from vfosa_theory.results import Check

SECTIONS = (
    Section(
        "claim",
        "The paper's statements",
        "The paper does not define an epoch, so each statement is judged by oracle calls and by steps. It holds if it "
        "does in every setting. A margin is the ratio of the last relative residuals, as a geometric mean over the "
        "seeds, for the pair of methods that suits the statement least. "
        f"For “about as well”, it is {SIMILAR} over that ratio. Above {TIE} the statement holds, and within that "
        f"factor of 1 it is inconclusive. With fewer than {FEWEST_SEEDS} seeds, "
        "one that does not hold is inconclusive too.",
        if_passed="Try other data, or more --seeds.",
        if_unclear="More --seeds may settle the inconclusive statements.",
        if_not="Read the statements that fail. Each is a finding about the paper, and no fault of the run.",
    ),
    Section("runs", "Runs", "Lines are means over the seeds, and bands span the seeds."),
    Section(
        "reformulation",
        "Beyond the paper: the game made co-coercive",
        "The game's F is not co-coercive. With P one primal-dual hybrid gradient step, I − P is, so Theorem 12 covers "
        "VFOSA+ on it from each restart on. This is what `vfosa.solve` does with a game.",
    ),
    Section("value", "The value of the game", "Checked against linear programming."),
)
_HEADROOM = 1.5


def reproduce(experiment: Logistic | Policeman, command: str, workers: Workers, folder: Folder) -> Report:
    require_memory("the tensor of features (--float32 halves it)", experiment.bytes_each // 8)
    fitting = available_bytes() / (1 + _HEADROOM * experiment.bytes_each)
    workers = replace(workers, jobs=int(max(1, min(workers.jobs, fitting))))
    checks = experiment.checks(resume.run_parts(experiment.parts(), workers, folder, experiment))
    return report_on(checks, experiment.title, command, experiment.notes)


def report_on(checks: list[Check], title: str, command: str, notes: list[str]) -> Report:
    claims = [c for c in checks if c.id.startswith("claim.")]
    # A statement that is not reproduced is a finding. Only a run that went wrong fails, the long ones aside.
    sound = all(c.status != "failed" for c in checks if c not in claims and not c.id.endswith(".long"))
    rows = [
        {"id": c.id.removeprefix("claim."), "reproduced": c.passed, "status": c.status, **c.figures} for c in claims
    ]
    words = {"passed": "holds", "failed": "fails", "inconclusive": "inconclusive"}
    extra = {"passed": sound, "claims": rows}
    return Report(title, command, checks, notes, extra, SECTIONS, words, tally(checks), answer=answers)
