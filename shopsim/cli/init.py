"""shopsim init"""

from pathlib import Path
from typing import Annotated

import typer

from shopsim.cli import console, options
from shopsim.domain.errors import InputError


def init(
    names: Annotated[list[str] | None, typer.Argument(metavar="[EXAMPLE]", help="To copy. Default: demo.")] = None,
    show: Annotated[bool, typer.Option("--list", help="List the examples instead.")] = False,
    tables: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILE...", help="Write a scenario for these exports, by answering questions."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --from: the scenario. Default: named like the first.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="With --from: when the export was made. Default: today.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Copy an example scenario into the current folder, or write one for your own tables."""
    from shopsim.inputs.scenario.examples import copy_example, examples, is_endless

    if tables:
        from shopsim.cli.interview import from_tables

        from_tables([*tables, *map(Path, names or ())], out or Path(f"{tables[0].stem}.yaml"), start, as_json)
    elif out or start or as_json or len(names or ()) > 1:
        raise InputError("init copies one example; --out, --start, --json and further files go with --from")
    elif show:
        console.table(examples().items(), text_columns=2)
    else:
        written = copy_example(names[0] if names else "demo", Path())
        is_bench = is_endless(written[0])
        command = "serve {} --strict --speed 60" if is_bench else "run {} --out results"
        console.say(f"Wrote {', '.join(map(str, written))}. Next: shopsim {command.format(written[0])}")
        if is_bench:
            console.say("--strict names each mistake of your client as it happens.")
