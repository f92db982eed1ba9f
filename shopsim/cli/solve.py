"""shopsim solve"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from shopsim.cli import console, options, outcome
from shopsim.domain.clock import wall_time
from shopsim.domain.errors import InputError
from shopsim.report.labels import solve_rows

# What is held back from the time limit to print and exit, and to write --out. A workbook could take all of it,
# so that comes on top.
_EXIT_SECONDS = 0.35
_SECONDS_PER_ROW = 1.5e-5
_REPORT_SECONDS_PER_OPERATION = 1.2e-4


def solve(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scenario or benchmark file.")],
    method: Annotated[Literal["auto", "ipmmpo-cp", "probe"], typer.Option(help="auto is the tuned path.")] = "auto",
    no_wait: Annotated[bool, typer.Option("--no-wait", help="Jobs may not wait between stages.")] = False,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for all but --xlsx.")] = 10,
    workers: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="Default: all cores, up to 8.")
    ] = None,
    seed: options.Seed = 0,
    load_slack: Annotated[int, typer.Option(min=0, metavar="N", help="probe: operations over an even share.")] = 1,
    cut: Annotated[Literal["longest", "any"] | None, typer.Option(help="probe: where rings are cut.")] = None,
    settings: options.Settings = None,
    out: options.Out = None,
    xlsx: options.Xlsx = False,
    as_json: options.AsJson = False,
) -> None:
    """Schedule a static shop. Ctrl-C keeps the best schedule so far."""
    from shopsim.inputs.scenario.load import load_scenario
    from shopsim.runs.solve import solve

    if not 0 < time_limit < 1e9:
        raise InputError(f"--time-limit must be a number of seconds above 0, not {time_limit}")
    options.check_xlsx(xlsx, out)
    scenario = load_scenario(file, options.overrides(settings))
    rows = scenario.job_count * (len(scenario.shop.stages) + (len(scenario.shop.machine) if out else 0))
    reported = sum(len(job.route) for job in scenario.jobs) if out else 0
    writing = _SECONDS_PER_ROW * rows + _REPORT_SECONDS_PER_OPERATION * reported
    with outcome.claimed(out, "solve", scenario.files, xlsx) as folder:
        spent = wall_time() - context.obj
        left = max(0.05 * time_limit, time_limit - spent - _EXIT_SECONDS - writing)
        with console.status_line() as show:

            def progress(best: float | None, bound: float) -> None:
                gap = "" if not best else f", gap {1 - bound / best:.2%}"
                show(f"best {'none yet' if best is None else format(best, ',.12g')}, bound {bound:,.12g}{gap}")

            solution = solve(
                scenario, method, no_wait=no_wait, time_limit=left, workers=workers, seed=seed,
                load_slack=load_slack, cut=cut, progress=progress,
            )  # fmt: skip
        solution.seconds = round(solution.seconds + spent, 3)
        if folder:
            solution._write(folder, xlsx)
    summary = solution.summary
    if as_json:
        console.print_json(summary | {"operations": solution._tables.operations.records()})
        return
    console.say(f"{summary['scenario']}, {summary['flow']} flow, method {method}")
    outcome.show_late_orders(solution._tables.orders)
    figures = solve_rows(summary, dated=scenario.shop.scale.start is not None)
    details = summary.get("model", {}) | summary.get("probe", {})
    console.table([*figures, *((name[0].upper() + name[1:], value) for name, value in details.items())])
    outcome.show_files(out, xlsx)
