"""`vfosa reproduce`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vfosa_reports.cli import options
from vfosa_reports.cli.options import number

EXAMPLE = "Example: vfosa reproduce logistic --data a9a --out vfosa-logistic"
MOST_EPOCHS, MOST_SEEDS = 100_000, 1000


def reproduce(
    experiment: Annotated[str, typer.Argument(help="logistic (Section 6.1) or policeman (6.2).", metavar="EXPERIMENT")],
    data: Annotated[Path | None, typer.Option(help="For logistic: a data file or a folder.", metavar="PATH")] = None,
    label: options.Label = None,
    shape: Annotated[
        str | None, number("--shape", "Without --data, the generated set's shape.", "ROWSxFEATURES")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Short runs on small problems or on part of the data.")
    ] = False,
    epochs: Annotated[str | None, number("--epochs", "The length of a run; 200 in the paper.", "INTEGER")] = None,
    seeds: Annotated[
        str | None, number("--seeds", "How many seeds: 3 for logistic, 10 for policeman.", "INTEGER")
    ] = None,
    seed: Annotated[str, number("--seed", "The first seed.", "INTEGER")] = "0",
    float32: options.Float32 = False,
    out: Annotated[
        Path | None, typer.Option(help="The report's folder; vfosa-EXPERIMENT if left out.", metavar="DIR")
    ] = None,
    jobs: options.Jobs = None,
    compact: options.Compact = False,
    json: options.Json = False,
) -> None:
    """Run an experiment of the paper against its competitors, and judge each statement about it. It resumes."""
    flags: dict[str, Any] = {
        k: v for k, v in locals().items() if k not in ("experiment", "out", "jobs", "compact", "json")
    }

    from vfosa.support.validation import InputError, one_of, whole
    from vfosa_reports.report.document import open_folder
    from vfosa_reports.reproduce import datasets, logistic, policeman, running

    game = one_of("EXPERIMENT", experiment, ("logistic", "policeman")) == "policeman"
    if game and (data or label or shape or float32):
        raise InputError("--data, --label, --shape and --float32 are for the logistic experiment")
    if data and shape:
        raise InputError("give --data or --shape, not both")
    usual_epochs, usual_seeds = (40, 2 if game else 1) if quick else (200, 10 if game else 3)
    length = whole("epochs", usual_epochs if epochs is None else epochs, 1, MOST_EPOCHS)
    count = whole("seeds", usual_seeds if seeds is None else seeds, 1, MOST_SEEDS)
    first, workers = whole("seed", seed, 0), options.workers(jobs)
    chosen: Any
    if game:
        chosen = policeman.Policeman(((25, 200),) if quick else policeman.SIZES, range(first, first + count), length)
    else:
        sets = datasets.found_in(data, label) if data else (datasets.generated("1000x20" if shape is None else shape),)
        chosen = logistic.Logistic(
            datasets.thinned(sets) if quick else sets, range(first, first + count), length, float32
        )
    folder = open_folder(out or Path(f"vfosa-{experiment}"))
    assert folder is not None
    report = running.reproduce(chosen, options.command_line(f"reproduce {experiment}", **flags), workers, folder)
    options.finish(report, folder, json, jobs, compact)
