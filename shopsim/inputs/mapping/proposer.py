"""From some tables, and the answers so far, to a draft of their scenario and the questions that are still open."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import ValidationError

from shopsim.domain.errors import InputError
from shopsim.domain.garbage import rare_collections
from shopsim.domain.scenario import Scenario
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.mapping import meanings
from shopsim.inputs.mapping.stages import NamedStages
from shopsim.inputs.mapping.survey import ROLE_OF, ROLES, Source, join_key, linked_columns, propose_roles, what_it_holds
from shopsim.inputs.names import caseless
from shopsim.inputs.scenario.load import read_scenario
from shopsim.inputs.scenario.references import machines_of
from shopsim.inputs.scenario.scenario_tables import SPECS
from shopsim.inputs.scenario.schema import FORMAT
from shopsim.inputs.scenario.table_schema import OPEN
from shopsim.inputs.scenario.tree import as_tree, items
from shopsim.inputs.tables.cells import as_text, is_date
from shopsim.inputs.tables.columns import Column, find_column
from shopsim.inputs.tables.headings import beyond_the_model_in, is_remark
from shopsim.inputs.tables.layout import Kind, fits
from shopsim.inputs.tables.questions import Answer, OpenQuestions, Question, Settings, merged
from shopsim.inputs.tables.surroundings import Surroundings
from shopsim.inputs.tables.table import Choices, Table
from shopsim.inputs.tables.times import TimeColumns
from shopsim.inputs.tables.unread import LABELS, about_columns, unread_columns
from shopsim.inputs.units import split_heading

_SOMETHING_ELSE = Answer("something else; show me every choice", {})


class Draft(NamedTuple):
    settings: dict[str, Any]  # what is clear or answered. While a question is open, loading it is refused
    proposed: dict[str, Any]  # with the proposals for the open questions too
    questions: list[Question]  # the open ones. Each takes the proposals of those before it for granted
    scenario: Scenario | None  # with those proposals
    error: str  # why there is none
    columns: dict[str, dict[str, str]]  # by table and our name, the heading that is read
    beyond_the_model: str  # what some columns are about


@rare_collections()
def propose(sources: Sequence[Source], answers: Mapping[str, str], start: datetime) -> Draft:
    """`answers` has the label of the chosen answer by the id of each question."""
    return _Proposer(sources, answers, start).draft()


class _Proposer:
    def __init__(self, sources: Sequence[Source], answers: Mapping[str, str], start: datetime) -> None:
        self._sources, self._answers = sources, answers
        self._sheets = {(source.file, source.settings.get("sheet")): source.sheet for source in sources}
        self._settled: dict[str, Any] = {"format": FORMAT, "start": start.isoformat(" ", "minutes")}
        self._assumed = self._settled  # with the proposals for the open questions too
        self._asked: dict[str, Question] = {}
        self._tables: dict[str, Table] = {}
        self._linked: dict[tuple[str, str], Column] = {}

    def draft(self) -> Draft:
        scenario, error = None, ""
        try:
            self._assign_roles()
            if self._assumed.keys().isdisjoint(("jobs", "routings")):
                raise InputError("none of these tables holds orders or routings")
            kinds = [kind for kind in SPECS if kind in self._assumed]
            for kind in kinds:
                self._find_essentials(kind)
            orders, routings = map(self._tables.get, ("jobs", "routings"))
            if orders and routings and (question := meanings.which_version(orders, routings)):
                self._ask(question)
            for kind in kinds:
                self._settle_the_rest(kind)
            self._list_stages()
            scenario = self._place_changeovers(self._load())
        except InputError as failure:
            error = str(failure)
        tables = self._tables.items()
        read = {kind: {name: column.heading for name, column in table.fields.items()} for kind, table in tables}
        unread = (column for _, table in tables for column in table.columns if column not in table.fields.values())
        beyond = beyond_the_model_in(column.title for column in unread)
        return Draft(self._settled, self._assumed, self._open_questions(), scenario, error, read, beyond)

    def _open_questions(self) -> list[Question]:
        return [question for name, question in self._asked.items() if name not in self._answers]

    def _ask(self, question: Question) -> Answer:
        if question.id in self._asked:  # its answer has been undone by a later one
            raise InputError("\n".join(question.lines()))
        self._asked[question.id] = question
        chosen = (answer for answer in question.answers if answer.label == self._answers.get(question.id))
        self._set((answer := next(chosen, question.answers[0])).settings, is_settled=question.id in self._answers)
        return answer

    def _ask_about(self, table: Table, question: Question) -> Table:
        """With one more answer, which leads to every choice for one of its columns. Returns the table as it is then."""
        if self._ask(question._replace(answers=[*question.answers, _SOMETHING_ELSE])) is _SOMETHING_ELSE:
            which = [Answer(heading, {}) for heading in question.samples]
            if which[1:]:
                which = [self._ask(question._replace(id=f"{question.id}.which", text="Which column?", answers=which))]
            self._ask(meanings.any_meaning(table, find_column(table.columns, which[0].label, "to ask about")))
        return self._open(table.kind)

    def _set(self, settings: Settings, is_settled: bool = True) -> None:
        if isinstance(settings.get("stages"), list) and "stages" in self._tables:
            settings = {**settings, "stages": {"also": settings["stages"]} if settings["stages"] else {}}
        self._assumed = merged(self._assumed, settings)
        self._settled = merged(self._settled, settings) if is_settled else self._settled

    def _is_settled(self, table: Table, *names: str) -> bool:
        """Whether none of these columns is only proposed."""
        return table.layout.mapped.intersection(names) <= {*self._settled[table.kind].get("columns", ())}

    def _assign_roles(self) -> None:
        """While it is open what a further table holds, the draft joins it without a key, and so cannot be loaded."""
        found: dict[str, Source] = {}
        further, unsettled = [], set()
        for source, (role, is_clear) in propose_roles(self._sources).items():
            if not is_clear:
                role = ROLE_OF[self._ask(what_it_holds(source, role)).label]
                if source.sheet.place not in self._answers:
                    unsettled.add(source)
            if role not in SPECS:
                further.append((source, role))
            elif (other := found.setdefault(role, source)) is not source:
                raise InputError(f"{other.sheet.place} and {source.sheet.place} both hold {ROLES[role]}; give only one")
        self._set({role: source.settings for role, source in found.items()})
        for source, role in further if "jobs" in found else ():
            if not (is_settled := source not in unsettled):
                self._settled = merged(self._settled, {"jobs": {"join": [source.settings | {"on": OPEN}]}})
            if role != "nothing":
                self._set({"jobs": {"join": [source.settings | {"on": join_key(found["jobs"], source)}]}}, is_settled)
            found.setdefault(role, source)
        self._linked = linked_columns(found)
        if name := self._linked.get(("stages", "name")):
            self._set({"stages": {"columns": {"name": name.heading}}}, found["stages"] not in unsettled)

    def _open(self, kind: Kind) -> Table:
        written = as_tree(self._assumed, "draft")
        orders, setups, centres = map(self._tables.get, ("jobs", "setups", "stages"))
        listed = items(written["stages"], "also") if centres else items(written, "stages")
        names = centres.fields["name"].filled if centres and kind == "jobs" else ()
        stages = {as_text(name): list[str]() for name in names} | {s["name"]: machines_of(s) for _, s in listed}
        around = Surroundings(equipment=Equipment(stages), sheets=self._sheets)
        around.has_routes = around.has_routings = "routings" in written
        around.has_quantities = kind == "routings" and bool(orders and orders.layout.has_quantities)
        if setups and kind != "setups":
            around.has_families, around.set_up = True, {caseless(as_text(c)) for c in setups.fields["from"].filled}
        try:
            self._tables[kind] = Table(kind, SPECS[kind].model_validate(written[kind]), around)
        except ValidationError as error:
            raise InputError(f"{written[kind]['file']}: a name {error.errors()[0]['msg'].partition(', ')[2]}") from None
        return self._tables[kind]

    def _find_essentials(self, kind: Kind) -> None:
        """The columns that a table cannot be read without."""
        table = self._open(kind)
        is_foreign = bool(table.layout.missing)
        if table.layout.missing[:1] == ["job"]:
            table = self._ask_which_column(table)
        if table.layout.missing:
            while meanings.is_wide(table) and (question := meanings.which_work_centres(table)):
                table = self._ask_about(table, question)
        while table.layout.missing:
            table = self._ask_which_column(table)
        linked, product = self._linked.get((kind, "product")), table.fields.get("product")
        if linked and product and "product" not in table.layout.mapped and linked.title != product.title:
            question = meanings.which_column(table, "product", linked)
            self._ask(question._replace(text="Which column names the routing? It has the values of the other table."))
            table = self._open(kind)
        # Under headings that are not known, any words may be states.
        words = (column for column in unread_columns(table)[1] if not is_remark(column.title))
        if undecided := [column.heading for column in words if is_foreign or meanings.may_choose_rows(table, column)]:
            self._set({kind: {"undecided": undecided}})

    def _ask_which_column(self, table: Table) -> Table:
        name, *_ = missing = table.layout.missing
        lacking = [name for name in missing if not any(fits(name, column) for column in table.layout.free)]
        linked = self._linked.get((table.kind, name))
        if lacking or self._ask(meanings.which_column(table, name, linked)).label == meanings.NONE:
            remedy = "; give the file with the routings as well" if table.kind == "jobs" and name != "job" else ""
            raise InputError(f"{table.sheet.place}: has no column that could be {LABELS[[*lacking, name][0]]}{remedy}")
        return self._open(table.kind)

    def _settle_the_rest(self, kind: Kind) -> None:
        """The other columns, and the units of the times."""
        table = self._open(kind)
        while (unread := unread_columns(table))[0]:
            table = self._ask_about(table, meanings.first_proposal(table, unread[0]) or about_columns(table, unread[0]))
        words = [column.heading for column in unread[1] if not column.has(_is_a_figure)]
        if words and kind in ("jobs", "routings"):  # a planner knows an order by its customer or description
            self._set({kind: {"keep": words}})
        times, layout = TimeColumns(table), table.layout
        may_be_per_piece = layout.has_quantities and not any(split_heading(c.title).per_piece for c in layout.places)
        for column, name in times.names.items():
            if column in layout.places and (may_be_per_piece or not (times.has_unit(column) or "job" in layout.ours)):
                self._set({kind: {"units": {"time": OPEN}}}, self._is_settled(table, name))
            elif column not in layout.places and not times.has_unit(column) and name not in layout.ours:
                self._set({kind: {"units": {name: OPEN}}}, self._is_settled(table, name))

    def _list_stages(self) -> None:
        """Only those that the tables name."""
        table = self._tables.get("routings") or self._tables["jobs"]
        if not table.layout.by_steps:
            return
        named = NamedStages(table, self._tables.get("jobs", table), self._tables.get("stages"))
        if question := named.question():
            self._ask(question)
        else:
            self._set(named.settings(), self._is_settled(table, "stage", "machine"))
        if isinstance(self._settled.get("stages"), list) and table.spec.where and self._open_questions():
            # An answer other than the proposal may choose other rows, which have other work centres.
            spec = table.spec.model_copy(update={"where": {}})
            more = NamedStages(unfiltered := Table(table.kind, spec, table.around), unfiltered, None).besides(named)
            self._settled = merged(self._settled, {"stages": more})

    def _place_changeovers(self, scenario: Scenario) -> Scenario:
        """A table that names no stage would hold at all of them."""
        table, stages = self._tables.get("setups"), scenario.shop.stage
        if not table or "stage" in table.fields or len(stages) == 1:
            return scenario
        answers: Choices = {"at every work centre": {}, **{f"only at {name}": {"stage": [name]} for name in stages}}
        question = table.question("stage", "Where do these changeovers hold?", [table.fields["from"]], answers)
        if question.id not in self._answers:
            self._settled = merged(self._settled, {"setups": {"stage": OPEN}})
        return self._load() if self._ask(question).settings else scenario

    def _load(self) -> Scenario:
        """The cells may raise further questions. An answer other than the proposal may do away with later ones."""
        while True:
            try:
                return read_scenario(self._assumed, warnings=[], sheets=self._sheets)
            except OpenQuestions as refusal:
                for question in refusal.questions:
                    if self._ask(question) is not question.answers[0]:
                        break


def _is_a_figure(cell: object) -> bool:
    return is_date(cell) or not any(map(str.isalpha, str(cell)))
