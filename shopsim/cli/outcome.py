"""Saving and showing the result of a run, for every command that ends in one."""

import atexit
import gc
import signal
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shopsim.cli import console
from shopsim.report.labels import decision_rows, headline_rows
from shopsim.report.mistakes import mistake_rows

if TYPE_CHECKING:
    from shopsim.report.orders import Orders
    from shopsim.runs.result import RunResult
    from shopsim.storage.folder import ResultFolder
    from shopsim.storage.layout import Kind


@contextmanager
def handling(handler: Any, *signals: signal.Signals) -> Iterator[None]:
    own = signals if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handler) for number in own}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def undisturbed() -> Iterator[None]:
    """A second Ctrl-C must not cost the results that the first one is saving."""
    with handling(signal.SIG_IGN, signal.SIGINT, signal.SIGTERM):
        yield


def claimed(
    out: Path | None, kind: "Kind", inputs: Collection[Path] = (), xlsx: bool = False
) -> AbstractContextManager["ResultFolder | None"]:
    """The folder of `--out`, if there is one."""
    from shopsim.storage.folder import claim

    return claim(out, kind, inputs, xlsx) if out else nullcontext()


@contextmanager
def keeping_a_stopped_run(folder: "ResultFolder | None") -> Iterator[None]:
    """An earlier run in the folder is not given up for an unfinished one."""
    from shopsim.runs.run import StoppedRun

    try:
        yield
    except StoppedRun as stop:
        if folder and not folder.holds_a_result:
            with undisturbed():
                stop.result._write(folder)
            console.note(f"Stopped. {folder.path} holds the run so far.")
        raise


def present(result: "RunResult", folder: "ResultFolder | None", as_json: bool, xlsx: bool = False) -> None:
    if folder:
        result._write(folder, xlsx)
    show(result.summary, folder.path if folder else None, as_json, result._tables.orders, xlsx)


def show(
    summary: Mapping[str, Any], out: Path | None, as_json: bool, orders: "Orders | None" = None, xlsx: bool = False
) -> None:
    if as_json:
        console.print_json(summary)
        return
    show_run(summary, orders)
    console.say(f"Trace hash: {summary['trace_hash']}")
    show_files(out, xlsx)


def show_run(summary: Mapping[str, Any], orders: "Orders | None") -> None:
    seed = "" if summary["seed"] is None else f", seed {summary['seed']}"
    stopped = "" if summary["finished"] else ", stopped before its end"
    console.say(f"{summary['scenario']} under {summary['policy']}{seed}, {summary['link']} link{stopped}")
    if orders:
        show_late_orders(orders)
    console.table([*headline_rows(summary), *decision_rows(summary["solver"]), *mistake_rows(summary)])


def show_late_orders(orders: "Orders") -> None:
    if orders.have_due_dates:
        console.say("\n" + " ".join(orders.answer()))
        headings, *rows = orders.latest()
        if rows:
            console.table(rows, headings, text_columns=len(headings))
        console.say("")


def show_failures(failures: Sequence[Mapping[str, Any]]) -> None:
    """The first few replications of a study that have failed."""
    for failure in failures[:10]:
        console.note("{variant} under {policy}, seed {seed}: {error}".format(**failure), "red")


def show_files(out: Path | None, xlsx: bool = False) -> None:
    console.say(f"Report: {out / 'report.html'}" if out else "Add --out DIR for the tables and the report.")
    if out and xlsx:
        console.say(f"Dispatch lists: {out / 'tables.xlsx'}")


def skip_collections_at_exit() -> None:
    """Python would search all modules for garbage as it ends, which takes a fifth of a second.

    With a user's policy it must, or a file that the policy has left open would not be written.
    """
    from shopsim.control.own_code import has_loaded_own_policy

    if not has_loaded_own_policy():
        atexit.register(gc.freeze)
