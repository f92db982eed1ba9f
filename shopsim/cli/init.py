"""shopsim init"""

import shlex
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from shopsim.cli import console
from shopsim.domain.errors import InputError


def init(
    names: Annotated[list[str] | None, typer.Argument(metavar="[EXAMPLE]", help="To copy. Default: demo.")] = None,
    show: Annotated[bool, typer.Option("--list", help="List the examples instead.")] = False,
    tables: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILE...", help="Write a scenario for these tables of orders and routings."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --from: the scenario. Default: named like the first.")
    ] = None,
) -> None:
    """Copy an example scenario into the current folder, or write one for your own tables."""
    from shopsim.inputs.scenario.examples import copy_example, examples, is_endless

    if tables:
        _from_tables([*tables, *map(Path, names or ())], out or Path(f"{tables[0].stem}.yaml"))
    elif out or len(names or ()) > 1:
        raise InputError("init copies one example; --out and further files go with --from")
    elif show:
        console.table(examples().items(), text_columns=2)
    else:
        written = copy_example(names[0] if names else "demo", Path())
        is_bench = is_endless(written[0])
        command = "serve {} --strict --speed 60" if is_bench else "run {} --out results"
        console.say(f"Wrote {', '.join(map(str, written))}. Next: shopsim {command.format(written[0])}")
        if is_bench:
            console.say("--strict names each mistake of your client as it happens.")


def _from_tables(paths: list[Path], target: Path) -> None:
    from shopsim.inputs.draft.write import GUESS, draft_scenario
    from shopsim.inputs.scenario.examples import write_new
    from shopsim.inputs.scenario.load import load_scenario

    text = draft_scenario(paths, target, date.today())
    write_new({target: text.encode()})
    try:
        scenario = load_scenario(target)
    except InputError as error:
        raise InputError(f"Wrote {target}, but it does not run yet:\n{error}") from None
    counts = f"{len(scenario.orders):,} orders, {len(scenario.shop.stages):,} stages, {text.count(GUESS)} guesses"
    console.say(f'Wrote {target}: {counts}. Look at the lines that say "guess".')
    console.say(f"Next: shopsim check {shlex.quote(str(target))}")
