"""What a table needs to know of its scenario, and where it leaves what it finds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from shopsim.inputs.equipment import Equipment
from shopsim.inputs.names import Spellings
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.tables.questions import Question
from shopsim.inputs.tables.sheets import Sheet

ReadSheets = Mapping[tuple[str, str | None], Sheet]  # by what a table has under `file` and `sheet`


@dataclass
class Surroundings:
    folder: Path = Path()
    context: Context = field(default_factory=Context)
    equipment: Equipment = field(default_factory=lambda: Equipment({}))
    sheets: ReadSheets = field(default_factory=dict)  # those that need not be read again
    has_routings: bool = False
    has_routes: bool = False  # some product has one, be it from the routings or from the scenario
    has_families: bool = False  # some stage has setups or batches
    has_quantities: bool = False  # the table of orders has some for more than one piece
    set_up: Collection[str] = ()  # the products and families in tables of changeovers, caseless
    products: Spellings = field(default_factory=Spellings)  # and families
    decimals: dict[str | None, str] = field(default_factory=dict)  # by separator, the mark that some table proves
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
