"""shopsim replay"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shopsim.cli import console, options, outcome
from shopsim.report.labels import decision_rows, kpi_rows, solve_rows
from shopsim.report.words import chance_of, counted, duration, number

if TYPE_CHECKING:
    from shopsim.journal.tables import Table
    from shopsim.storage.stored_result import StoredResult

_MOST_ROWS = 200  # of each table in the terminal
_FOR_PROGRAMS = ("events", "tuples_P", "tuples_M")  # tables that are left to Python and to their files


def replay(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that --out has written.")],
    as_json: options.AsJson = False,
) -> None:
    """Show a stored result. A run is run again, to confirm its hash and rebuild its report."""
    from shopsim.runs.result import RunResult
    from shopsim.stored_results import replay

    result = replay(directory)
    if not isinstance(result, RunResult):
        _present(result, as_json)
    elif as_json:
        console.print_json(result.summary)
    else:
        outcome.show_run(result.summary, result._tables.orders)
        console.say(f"The run repeats, with trace hash {result.trace_hash}")
    if not as_json and (directory / "report.html").exists():
        outcome.show_files(directory)


def _present(result: "StoredResult", as_json: bool) -> None:
    summary = result.summary
    tables = {name: table for name, table in result._tables.items() if name not in _FOR_PROGRAMS}
    if as_json:
        further = {name: table.records() for name, table in tables.items() if not isinstance(summary.get(name), list)}
        console.print_json(summary | {"tables": further})
        return
    for name, table in tables.items():
        _show_table(name, table)
    answers = {"run": _show_controller, "solve": _show_solve, "study": _show_study, "promise": _show_promise}
    answers[summary["kind"]](summary)


def _show_table(name: str, table: "Table") -> None:
    if len(frame := table.frame()):
        shown = frame.head(_MOST_ROWS).fillna(float("nan"))
        console.say(f"{name}\n{shown.to_string(index=False, na_rep='', float_format=number)}")
        console.say(f"--json has all {len(frame):,} rows.\n" if len(frame) > _MOST_ROWS else "")


def _show_controller(summary: Mapping[str, Any]) -> None:
    stopped = "" if summary["finished"] else ", stopped before its end"
    console.say(f"{summary['scenario']} under {summary['policy']}, as its controller stored it{stopped}")
    console.table([*kpi_rows(summary["kpis"], summary["time_unit"], True), *decision_rows(summary["solver"])])
    console.say(f"Its journal has the trace hash {summary['trace_hash']}")


def _show_solve(summary: Mapping[str, Any]) -> None:
    console.say(f"{summary['scenario']}, {summary['flow']} flow, method {summary['method']}, as stored")
    console.table(solve_rows(summary, dated=False))


def _show_study(summary: Mapping[str, Any]) -> None:
    if "scenario" in summary:
        console.say(f"{summary['scenario']}, {_runs(summary)} each, as stored")
    console.say("\n  ".join(summary["verdict"]))
    outcome.show_failures(summary["failures"])


def _show_promise(summary: Mapping[str, Any]) -> None:
    console.say(
        f"Order {summary['order']} in {summary['scenario']} under {summary['policy']}, {_runs(summary)}, as stored"
    )
    dates, on_time, is_random = summary.get("completion_at", {}), summary["on_time"], summary.get("random", True)
    rows = {}
    for key, time in summary["completion"].items():
        date = "never" if time is None else dates.get(key) or duration(time, summary["time_unit"])
        rows[f"Done with a chance of {key[1:]}% by" if is_random else "Done by"] = date
    if on_time is not None:
        rows |= (
            {"Chance of being on time": chance_of(on_time)} if is_random else {"On time": "yes" if on_time else "no"}
        )
    endangered = ", ".join(str(order.get("job")) for order in summary["delayed"])
    console.table([*rows.items(), ("Endangered", endangered or "none found")])


def _runs(summary: Mapping[str, Any]) -> str:
    return counted(summary["replications"], "replication") if summary.get("random", True) else "one outcome"
