"""The `vfosa` command.

Each command imports what it needs when it runs, so that ``--help`` answers at once.
"""

import os
import sys

import typer

from vfosa_reports.cli import audit, check, gate, pep, plan, prove, rates, region, reproduce, solve, verify, vr

app = typer.Typer(
    help="Variance-reduced fast operator splitting: solve 0 ∈ Fx + Tx, and check the theory behind it.",
    epilog="Example: vfosa verify --out vfosa-report",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (verify, solve, check, plan, region, prove, vr, rates, audit, pep, gate, reproduce):
    # Whatever follows the first word of the gate's COMMAND belongs to that command.
    settings = {"allow_interspersed_args": module is not gate}
    app.command(epilog=module.EXAMPLE, context_settings=settings)(getattr(module, module.__name__.rpartition(".")[2]))


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 if passed or done, 1 if a check failed or a run diverged, and 2 on bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks Greek letters must not end the run
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="vfosa")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(1) from None
    except (ValueError, OSError, MemoryError) as error:
        from vfosa.support.validation import InputError, printable

        if isinstance(error, ValueError) and not isinstance(error, InputError):
            raise
        message = "this input needs more memory than is available" if isinstance(error, MemoryError) else error
        print(f"error: {printable(str(message))}", file=sys.stderr)
        raise SystemExit(2) from None
