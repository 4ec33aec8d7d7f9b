"""`vfosa prove`."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from vfosa_reports.cli import options

EXAMPLE = "Example: vfosa prove theorem12.bound"
_COQ = "Next: --json gives each formula, and --export DIR has Coq check the main ones."


def prove(
    ids: Annotated[
        list[str] | None,
        typer.Argument(help="Claims, such as lemma3.G or theorem12; by default all.", metavar="[ID]..."),
    ] = None,
    pages: Annotated[
        Path | None, typer.Option(help="Write derivations.md and errata.md to this folder.", metavar="DIR")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(help="Write the main proofs as Coq sources, for make -C DIR.", metavar="DIR")
    ] = None,
    json: options.Json = False,
) -> None:
    """Check the paper's claims in exact arithmetic."""
    from vfosa import InputError
    from vfosa.support.text import for_the_shell
    from vfosa_reports.report import ledger_pages, output
    from vfosa_theory.proofs import ledger

    if ids and (pages or export):
        raise InputError("--pages and --export have their own lists of claims, so they take no ID")
    for folder in filter(None, (pages, export)):
        output.require_folder(folder)
    if export is not None and pages is None:
        from vfosa_theory.proofs.coq.export import EXPORTED

        ids = list(EXPORTED)
    entries = ledger.prove(*ids or ())
    passed = all(entry.as_recorded for entry in entries)
    if pages is not None:
        ledger_pages.write(pages, entries)
    if export is not None and passed:
        ledger_pages.export(export)
        print(f"Wrote {export}. Have Coq check it with: {for_the_shell(['make', '-C', str(export)])}", file=sys.stderr)
    if json:
        output.print_json({"passed": passed, "claims": [ledger_pages.as_json(entry) for entry in entries]})
        raise typer.Exit(int(not passed))

    rows = []
    for entry in entries:
        claim, lines = entry.claim, [entry.claim.text]
        if not entry.as_recorded:
            lines.append(f"RECORDED AS {claim.recorded.upper()}. {entry.evidence}")
        elif claim.repair:
            lines.append(f"{entry.evidence} See {claim.repair}.")
        if ids and claim.rests_on:
            lines.append(f"Rests on {', '.join(claim.rests_on)}.")
        rows.append((claim.id, entry.status + (f" ({claim.grade})" if claim.grade else ""), "\n".join(lines)))
    output.print_table(("Claim", "Status", "What it says"), rows)
    counts = Counter(entry.status for entry in entries)
    print("\n" + ", ".join(f"{counts[status]} {status}" for status in ("proved", "refuted", "cited", "open")) + ".")
    grave = [entry.claim.id for entry in entries if entry.claim.grade == "matters"]
    if not passed:
        print("Some claims do not have their recorded status.\nNext: read the rows that say RECORDED AS.")
    else:
        print("Every claim has its recorded status. A refuted one is wrong as printed, and its repair is proved.")
        print(f"Next: read the errors that matter, with vfosa prove {' '.join(grave)}" if grave and not ids else _COQ)
    raise typer.Exit(int(not passed))
