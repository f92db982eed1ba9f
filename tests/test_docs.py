"""The docs' examples: blocks marked `test` run in order, or for text must have been printed; `file=NAME` are files."""

import re
import shlex
from pathlib import Path

import pytest

from tests.shops import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) (test|file=\S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples_run(page, cli):
    printed, names = "", {}
    for language, role, code in BLOCK.findall(page.read_text()):
        if role != "test":
            Path(role.removeprefix("file=")).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "text":
            assert " ".join(code.split()) in " ".join(printed.split())
        for line in code.replace("\\\n", " ").splitlines() if (language, role) == ("sh", "test") else ():
            program, *arguments = shlex.split(line, comments=True)
            finished = cli(*arguments)
            assert (program, finished.code) == ("shopsim", 0), finished.err
            printed = finished.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
