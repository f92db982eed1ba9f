"""Writing tables for tests, and reading back what a scenario makes of them."""

import warnings
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from shopsim import InputError, InputWarning, load_scenario
from shopsim.inputs.mapping.draft_file import draft_text
from shopsim.inputs.mapping.proposer import propose
from shopsim.inputs.mapping.survey import read_sources
from shopsim.inputs.tables.questions import OpenQuestions

STAGES = [{"name": "lathe", "machines": ["L1", "L2"]}, {"name": "mill"}]


def workbook(active=0, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.active = active
    return book


class Folder:
    def __init__(self, path):
        self.path = path

    def write(self, name, content):
        """Text, bytes or a workbook. Returns the path."""
        if isinstance(content, openpyxl.Workbook):
            content.save(path := self.path / f"{name}.xlsx")
        else:
            (path := self.path / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    def load(self, orders, routings=None, *, jobs=(), of_routings=(), overrides=None, **top):
        """`jobs` and `of_routings` are the settings of the two tables."""
        document = {"stages": STAGES, "jobs": {"file": self.write("o", orders), **dict(jobs)}, **top}
        if routings is not None:
            document["routings"] = {"file": self.write("r", routings), **dict(of_routings)}
        return quietly(document, overrides)

    def asked(self, *tables, **settings):
        """The headings of the columns that loading asks about."""
        with pytest.raises(OpenQuestions) as refusal:
            self.load(*tables, **settings)
        return [heading for question in refusal.value.questions for heading in question.samples]


def quietly(document, overrides=None):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return load_scenario(document, overrides)


def interview(paths, folder, choices=(), start=datetime(2026, 3, 2)):
    """The scenario that answering gives, and the questions that it took.

    `choices` maps some words of a question to some of its answer. Any other question gets its proposal.
    Until all is answered, the draft must be refused.
    """
    sources, answers, asked, target = read_sources(list(map(Path, paths))), {}, [], Path(folder, "draft.yaml")
    while True:
        draft = propose(sources, answers, start)
        target.write_text(draft_text(draft, target.parent))
        if not draft.questions:
            assert not draft.error, draft.error
            return quietly(target), asked
        with pytest.raises(InputError):
            quietly(target)
        asked.append(question := draft.questions[0])
        wanted = next((words for part, words in dict(choices).items() if part in f"{question.id} {question.text}"), "")
        answers[question.id] = next(answer.label for answer in question.answers if wanted in answer.label)


def machines(scenario):
    return {stage.name: [machine.name for machine in stage.machines] for stage in scenario.shop.stages}


def routes(scenario):
    """By job, the steps that are left: each a stage and its time, or its times by machine if they are not all one."""

    def plain(operation):
        times = {machine: scenario.shop.scale.units(ticks) for machine, ticks in operation.times.items()}
        is_even = len(times) == len(scenario.shop.stage[operation.stage].machines) and len(set(times.values())) == 1
        return operation.stage, min(times.values()) if is_even else times

    return {job.id: [plain(operation) for operation in job.route[job.steps_done :]] for job in scenario.jobs}


def said(scenario):
    return "\n".join(scenario.warnings)
