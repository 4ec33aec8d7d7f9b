"""`vfosa gate`."""

import json as json_format
import sys
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

from vfosa_reports.cli import options
from vfosa_reports.cli.options import number, word

EXAMPLE = "Example: vfosa gate --strict --junit gate.xml -- python my_solver.py"


def _file(flag: str, help: str) -> Any:
    return typer.Option(flag, help=help, metavar="FILE")


def gate(
    command: Annotated[list[str] | None, typer.Argument(help="The candidate.", metavar="[-- COMMAND]")] = None,
    method: Annotated[list[str] | None, word("--method", "fbs or bfs; both if left out.")] = None,
    estimator: Annotated[
        list[str] | None, word("--estimator", "exact, svrg, saga, sarah or hsgd; may be repeated.")
    ] = None,
    only: Annotated[
        list[str] | None, word("--only", "A check's id, in which * matches anything; may be repeated.")
    ] = None,
    part: Annotated[
        list[str] | None, word("--part", "estimator or resolvent: judge that alone, not a whole method.")
    ] = None,
    suite: Annotated[str | None, number("--suite", "1 for exactly the checks of the first release.", "INTEGER")] = None,
    max_batch: Annotated[str | None, number("--max-batch", "Ask for no larger batch.", "INTEGER")] = None,
    seed: Annotated[str, number("--seed", "The seed that all cases come from.", "INTEGER")] = "0",
    strict: Annotated[bool, typer.Option("--strict", help="Fail on any skip.")] = False,
    allow: Annotated[
        list[str] | None,
        word("--allow", "Accept a convention: svrg-snapshot-at-current, saga-zero-table or saga-as-printed."),
    ] = None,
    precision: Annotated[str, word("--precision", "single, double, or auto to tell from the first step.")] = "auto",
    expected: Annotated[Path | None, _file("--expected", "Expected failures, with reasons.")] = None,
    timeout: Annotated[str, number("--timeout", "Seconds allowed for one reply.")] = "20",
    junit: Annotated[Path | None, _file("--junit", "Write the verdicts as JUnit XML.")] = None,
    export: Annotated[
        Path | None, _file("--export", "Write the requests: an array if FILE ends in .json, else lines.")
    ] = None,
    replies: Annotated[Path | None, _file("--replies", "Judge this file of replies to exported requests.")] = None,
    vectors: Annotated[Path | None, _file("--vectors", "Write the test vectors.")] = None,
    schema: Annotated[Path | None, _file("--schema", "Write the JSON Schema of the protocol.")] = None,
    starter: Annotated[
        str | None,
        typer.Option(help="Write a harness to fill in: python, javascript, cpp, octave or r.", metavar="LANGUAGE"),
    ] = None,
    out: Annotated[
        Path | None, _file("--out", "Where the starter goes; by default vfosa_candidate with its ending.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Test whether another implementation, in any language, is the paper's algorithm."""
    import vfosa_gate
    from vfosa import InputError
    from vfosa_gate.candidates import starters
    from vfosa_reports.report import gate_output, output

    if out is not None and starter is None:
        raise InputError("--out goes with --starter")
    if sum(map(bool, (command, replies, export or vectors or schema or starter))) != 1:
        raise InputError(
            "give one of: -- COMMAND, --replies FILE, or files to write (--export, --vectors, --schema, --starter)"
        )
    choice: dict[str, Any] = {"seed": seed, "method": method, "estimator": estimator, "only": only}
    choice |= {"part": part, "suite": suite, "max_batch": max_batch}
    files: dict[Path, str] = {}
    if export is not None:
        lines = [json_format.dumps(request) for request in vfosa_gate.requests(**choice)]
        files[export] = (
            "[\n" + ",\n".join(lines) + "\n]\n" if export.suffix.lower() == ".json" else "\n".join(lines) + "\n"
        )
    for path, name in ((vectors, "vectors-v1.json"), (schema, "protocol-v1.schema.json")):
        if path is not None:
            files[path] = resources.files("vfosa_gate").joinpath(name).read_text(encoding="utf-8")
    for path, text in files.items():
        output.require_own(path, text[: text.index(",")])
        output.write_atomically(path, text)
        print(f"Wrote {path}", file=sys.stderr)
    if starter is not None:
        path, text, usage = starters.starter(starter, out)
        if path.exists():
            raise InputError(f"{path} exists, so it is left alone; remove it, or give another name with --out")
        files[path] = text
        output.write_atomically(path, files[path])
        print(f"Wrote {path}. Fill in its method, then run:\n{usage}", file=sys.stderr)
    if files:
        if json:
            output.print_json({"written": [str(path) for path in files]})
        raise typer.Exit(0)

    if junit is not None:
        output.require_own(junit, gate_output.JUNIT_START)
    settings: dict[str, Any] = {"allow": allow, "precision": precision, "expected": expected, "timeout": timeout}
    result = vfosa_gate.run(replies or command or [], strict=strict, **choice, **settings)
    with output.saving(junit, lambda: gate_output.junit(result)):
        if json:
            output.print_json(gate_output.document(result))
        else:
            print(gate_output.text(result))
    raise typer.Exit(int(not result.passed))
