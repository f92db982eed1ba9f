"""A stored study is added to only by what would give the same results, and is never lost."""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from shopsim import RunError
from shopsim.storage import study_store
from shopsim.storage.study_store import ALL_SEEDS, Store
from tests.shops import shop

BOOK = shop({"S": 1}, {"A": {"S": 9}, "B": {"S": 5}, "C": {"S": 1}})
STORE = Path("out/study.sqlite")
RULE = """\
from shopsim import Rule
{top}
class Learned(Rule):
    def priority(self, job, machine, view):
        {inside}
        return weights.SIGN * job.work_left
"""


@pytest.fixture
def compare(cli, without_workers, monkeypatch):
    Path("shop.json").write_text(json.dumps(BOOK))
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def call(policy="fifo", replications=2, out="out"):
        flags = ["--policy", policy, "--replications", replications, "--engine", "simpy", "--out", out, "--json"]
        return cli("compare", "shop.json", *flags)

    yield call
    for name in [name for name in sys.modules if name.partition(".")[0] in ("weights", "signs", "learning")]:
        del sys.modules[name]


def flow_time(summary):
    return next(row["mean"] for row in summary["results"] if row["kpi"] == "mean_flow_time")


def files():
    return {path: path.read_bytes() for path in Path("out").iterdir()}


@pytest.mark.parametrize(
    ("top", "inside", "modules"),
    [
        ("import weights", "", {"weights.py": "SIGN = 1"}),
        ("", "import weights", {"weights.py": "SIGN = 1"}),
        ("import weights", "", {"signs.py": "SIGN = 1", "weights.py": "from signs import SIGN"}),
        (
            "from learning import weights",
            "",
            {"learning/signs.py": "SIGN = 1", "learning/weights.py": "from .signs import *"},
        ),
        ("import learning as weights", "", {"learning/__init__.py": "SIGN = 1"}),
        ("import importlib", "weights = importlib.import_module('weights')", {"weights.py": "SIGN = 1"}),
        ("", "weights = __import__('WEIGHTS'.lower())", {"weights.py": "SIGN = 1"}),
        ("import os, sys; sys.path.append(os.path.abspath('lib'))", "import weights", {"lib/weights.py": "SIGN = 1"}),
    ],
    ids=["direct", "lazy", "transitive", "package", "init", "by name", "by a computed name", "on the path"],
)
def test_a_change_in_a_module_that_a_policy_imports_refuses_a_resume(compare, tmp_path, top, inside, modules):
    Path("rule.py").write_text(RULE.format(top=top, inside=inside))
    for name, text in modules.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    policy = f"{tmp_path}/rule.py:Learned"
    assert compare(policy).code == 0
    assert flow_time(compare(policy, 3).json) == pytest.approx((1 + 6 + 15) / 3)
    Path(next(iter(modules))).write_text("SIGN = -1")
    before, (code, _, err) = files(), compare(policy, 4)
    assert code == 2 and "a module that it imports" in err and "shopsim replay out" in err and files() == before
    assert flow_time(compare(policy, out="anew").json) == pytest.approx((9 + 14 + 15) / 3)


TRAINED = """\
from pathlib import Path
from shopsim import Rule
{top}
class Learned(Rule):
    def __init__(self, model: str = ""):
        self.sign = {sign}

    def priority(self, job, machine, view):
        Path("log.txt").write_text(str(view.now))
        return self.sign * job.work_left
"""


@pytest.mark.parametrize(
    ("top", "sign", "options"),
    [
        ("SIGN = int(Path(__file__).with_name('sign.txt').read_text())", "SIGN", ""),
        ("import weights", "weights.SIGN", ""),
        ("import numpy", "numpy.loadtxt('sign.txt')", ""),
        ("", "int(Path(model).read_text())", ":model=sign.txt"),
    ],
    ids=["on import", "in a module", "when made", "by an option"],
)
def test_so_does_a_change_in_the_data_that_it_reads(compare, tmp_path, top, sign, options):
    Path("rule.py").write_text(TRAINED.format(top=top, sign=sign))
    Path("weights.py").write_text("from pathlib import Path\nSIGN = int(Path('sign.txt').read_text())")
    Path("sign.txt").write_text("1")
    policy = f"{tmp_path}/rule.py:Learned{options}"
    assert compare(policy).code == 0
    assert flow_time(compare(policy, 3).json) == pytest.approx((1 + 6 + 15) / 3)
    Path("sign.txt").write_text("-1")
    code, _, err = compare(policy, 3)
    assert code == 2 and "data that it reads" in err
    assert flow_time(compare(policy, out="anew").json) == pytest.approx((9 + 14 + 15) / 3)


def test_a_neighbour_that_is_not_imported_and_an_installed_library_may_change(compare, tmp_path):
    (library := tmp_path / "site-packages").mkdir()
    sys.path.append(str(library))
    Path("rule.py").write_text(RULE.format(top="import weights", inside=""))
    for replications in (2, 3):
        for path in (library / "weights.py", Path("plots.py")):
            path.write_text(f"SIGN = 1  # version {replications}")
        assert compare(f"{tmp_path}/rule.py:Learned", replications).json["results"][0]["n"] == replications


def test_a_study_of_another_revision_cannot_be_added_to_and_is_shown_whole(cli, compare, monkeypatch):
    summary, before = compare().json, files()
    monkeypatch.setattr(study_store, "REVISION", study_store.REVISION + 1)
    code, _, err = compare(replications=3)
    assert code == 2 and "gives other results" in err and "shopsim replay out" in err and files() == before
    assert summary.items() <= cli("replay", "out", "--json").json.items()


def test_a_study_that_begins_anew_leaves_no_earlier_summary_beside_its_store(cli, compare, monkeypatch):
    compare()
    STORE.unlink()
    monkeypatch.setattr("shopsim.study.compare.Analysis", lambda *_: sys.exit(1))
    compare("spt")
    assert {row["policy"] for row in cli("replay", "out", "--json").json["results"]} == {"spt"}


def _as_folder():
    STORE.unlink()
    STORE.mkdir()


def _execute(statement):
    with closing(sqlite3.connect(STORE)) as db:
        db.executescript(statement)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (_as_folder, "unable to open"),
        (lambda: STORE.write_text("my notes " * 99), "not a database"),
        (lambda: STORE.write_bytes(STORE.read_bytes()[:9000]), "malformed"),
        (lambda: _execute("PRAGMA user_version = 0"), "another program"),
        (lambda: _execute("PRAGMA user_version = 99"), "has format 99"),
        (lambda: _execute("DROP TABLE orders"), "no such table"),
        (lambda: _execute("UPDATE runs SET figures = '{'"), "Expecting"),
    ],
)
def test_a_store_that_cannot_be_opened_is_named_with_the_cause(cli, compare, damage, cause):
    compare()
    damage()
    Path("out/summary.json").unlink()
    for code, _, err in (compare(), cli("replay", "out")):
        assert code == 2 and str(STORE) in err and cause in err


def test_replications_that_cannot_all_be_stored_leave_the_store_as_it_was(tmp_path):
    with closing(Store.for_study(tmp_path / "study.sqlite", "scenario", {"cell": "fingerprint"})) as store:
        with pytest.raises(RunError, match="could not be stored"):
            store.add(0, {0: ({}, [], "simpy"), 1: ({}, [("A", None, object())], "simpy")})
        assert list(store.runs(0, ALL_SEEDS)) == []


def test_a_replication_without_its_figures_is_named_on_replay(cli, compare):
    compare()
    _execute("UPDATE runs SET figures = '{}'")
    code, _, err = cli("replay", "out")
    assert code == 2 and 'is damaged in the replications of ["fifo", "base", 1]' in err
