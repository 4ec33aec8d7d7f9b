"""The `vfosa` command.

Each command imports what it needs when it runs, so that ``--help`` answers at once.
"""

import os
import signal
import sys
import traceback
import warnings

import typer

from vfosa_reports.cli import audit, check, gate, options, pep, plan, prove, rates, region, reproduce, solve, verify, vr
from vfosa_reports.cli.spelling import spell_out

_PIPE_CLOSED = 141
"""As a shell reports SIGPIPE."""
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
    """Exit with 0 if passed or done, 1 if a check failed or a run diverged, 2 on bad input, and 3 on any other
    fault."""
    for stream in (sys.stdout, sys.stderr):
        spell_out(stream)
    # joblib replaces a worker whose memory has grown, which loses nothing.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    if (sys.argv[1:] if arguments is None else arguments)[:1] != ["gate"]:
        # A notebook passes on a backend that may not be installed here. Figures need none.
        os.environ.pop("MPLBACKEND", None)
    try:
        # Leaving by an exception ends the workers, and a gate's candidate, too.
        with options.on_signal(signal.SIGTERM, lambda: sys.exit(128 + signal.SIGTERM)):
            try:
                app(arguments, prog_name="vfosa")
            finally:
                sys.stdout.flush()  # or a closed pipe would show only as Python exits
    except (BrokenPipeError, SystemExit) as stop:
        if not any(isinstance(cause, BrokenPipeError) for cause in (stop, stop.__context__)):
            raise
        # Typer and Rich turn a closed pipe into status 1, which here is a verdict.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(_PIPE_CLOSED) from None
    except Exception as error:
        from vfosa.support.validation import InputError, printable
        from vfosa_theory.empirical.workers import MachineError

        if not isinstance(error, InputError | OSError | MemoryError | MachineError):
            traceback.print_exc()
        message = "this input needs more memory than is available" if isinstance(error, MemoryError) else error
        print(f"error: {printable(str(message))}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError | OSError | MemoryError) else 3) from None
