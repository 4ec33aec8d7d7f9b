"""`vfosa audit`."""

from typing import Annotated

from vfosa_reports.cli import options

EXAMPLE = "Example: vfosa audit --problem my_problem.py:problem --scale 10"


def audit(
    problem: options.Problem,
    center: Annotated[
        str | None, options.word("--center", "The point to search around, as FILE.py:NAME; else 0.")
    ] = None,
    scale: Annotated[str, options.number("--scale", "How far from it to search.")] = "1",
    n: options.N = None,
    dim: options.Dim = None,
    L: options.L = None,
    rho: options.Rho = None,
    condition: options.Condition = None,
    seed: options.Seed = "0",
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Search a problem for points that contradict its L, ρ or σ (Assumptions 1.1 and 1.2)."""
    flags = {key: value for key, value in locals().items() if key not in ("out", "json")}

    import vfosa_theory
    from vfosa.support.blame import users_code
    from vfosa_reports.cli import references
    from vfosa_reports.report.document import open_folder
    from vfosa_reports.report.results import report_of

    folder = open_folder(out)
    made = references.problem(str(problem), n=n, dim=dim, L=L, rho=rho, condition=condition, seed=seed)
    with users_code():
        found = vfosa_theory.audit(
            made, center=center and references.load(center), scale=flags["scale"], seed=flags["seed"]
        )
    options.finish(report_of([found], f"Audit of {problem}", options.command_line("audit", **flags)), folder, json)
