"""The `shopsim` command: its subcommands, and how errors become exit codes."""

import io
import signal
import sys
import time
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from shopsim.cli import bench_tools, check, compare, console, control, init, outcome, promise, replay, run, serve, solve
from shopsim.domain.clock import wall_time
from shopsim.domain.errors import InputError, InputWarning, ShopsimError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    init.init,
    check.check,
    run.run,
    solve.solve,
    compare.compare,
    promise.promise,
    replay.replay,
    serve.serve,
    control.control,
    check.schema,
    bench_tools.certs,
    bench_tools.nodeset,
    bench_tools.ping,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        console.say(f"shopsim {version('shopsim')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Simulate a flow shop or job shop, and schedule it as it runs."""


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 on success, 2 for bad input and 1 for a failed run."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash a terminal that cannot show it
        sys.stdout.reconfigure(errors="replace")
    # SIGTERM stops a command as Ctrl-C does.
    with warnings.catch_warnings(), outcome.handling(signal.default_int_handler, signal.SIGINT, signal.SIGTERM):
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: console.note(f"warning: {message}", "yellow")
        try:
            # The context's object is when the command began, on `wall_time`. Starting up was all CPU time.
            app(arguments, prog_name="shopsim", obj=wall_time() - (time.process_time() if arguments is None else 0))
        except ShopsimError as error:
            console.note(str(error), "red")
            sys.exit(2 if isinstance(error, InputError) else 1)
