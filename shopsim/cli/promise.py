"""shopsim promise"""

from typing import Annotated

import typer

from shopsim.cli import console, options, outcome
from shopsim.domain.garbage import rare_collections
from shopsim.report.words import ENGINES, counted

_MOST_ROWS = 15


@rare_collections()
def promise(
    scenario: options.ScenarioFile,
    order: Annotated[
        str, typer.Option(metavar="YAML", help="As under jobs, such as '{product: gear, quantity: 40}'; or a file.")
    ],
    policy: options.Policy = "atc",
    replications: Annotated[int, typer.Option(metavar="N", help="Each runs with the order and without it.")] = 500,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of the first replication.")] = 0,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes. Default: all cores.")] = None,
    engine: options.Engine = "auto",
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the date to promise for a new order, and the orders that it endangers."""
    from shopsim.study.promise import promise

    with console.progress_bar("runs") as progress:
        result = promise(
            scenario, order, policy, replications=replications, seed=seed, overrides=options.overrides(settings),
            workers=workers, engine=engine, out=out, progress=progress,
        )  # fmt: skip
    outcome.skip_collections_at_exit()
    for warning in result._notes:
        console.note(f"warning: {warning}", "yellow")
    if as_json:
        console.print_json(result.summary)
        return
    summary = result.summary
    count = counted(replications, "replication") if summary["random"] else "one outcome"
    console.say(f"{summary['scenario']} under {summary['policy']}, {count}, on {ENGINES[summary['engine']]}")
    for headings, *rows in result._text.tables():
        if rows:
            console.table(rows[:_MOST_ROWS], headings)
            console.say("")
    console.say("\n  ".join(result._text.answer()))
    outcome.show_files(out)
