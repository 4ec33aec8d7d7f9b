"""`vfosa verify`."""

from pathlib import Path
from typing import Annotated

import typer

from vfosa_reports.cli import options

EXAMPLE = "Example: vfosa verify --out vfosa-report --seed 1"


def verify(
    out: options.Out = Path("vfosa-report"),
    seed: options.Seed = "0",
    full: Annotated[bool, typer.Option("--full", help="Every instance family, with longer runs. It resumes.")] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    compact: options.Compact = False,
    json: options.Json = False,
) -> None:
    """Check the derivations, the conditions, the VR property and the rates, and write a report."""
    from vfosa.support.validation import whole
    from vfosa_reports.report import resume
    from vfosa_reports.report.document import Report, open_folder
    from vfosa_theory import suite

    number, workers = whole("seed", seed, 0), options.workers(jobs, scheduler)
    folder, parts = open_folder(out), suite.parts(number, full)
    assert folder is not None
    command = options.command_line("verify", seed=number, full=full)
    checks = resume.as_checks(resume.run_parts(parts, workers, folder, command))
    notes = [f"The statistical tests together have a false-alarm level of {suite.FALSE_ALARM:g}."]
    if full and not any(id.startswith("pep") for id in parts):
        notes.append("The PEPit check was left out, because the pep extra is not installed.")
    report = Report("vfosa verify", command, checks, notes, {"seed": number, "false_alarm_level": suite.FALSE_ALARM})
    options.finish(report, folder, json, jobs, compact)
