"""`--out` and `save` destroy nothing, and never leave a mixture that passes as a result."""

import errno
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest

import shopsim
from shopsim import InputError, RunError
from shopsim.storage import folder
from shopsim.storage.folder import LOCK, claim
from shopsim.storage.manifest import MANIFEST
from tests.shops import ROOT, shop

BOOK = shop({"S": 1}, {"A": {"S": 4, "due": 3}, "B": {"S": 2, "due": 9}})
RUN = ["run", "shop.json", "--policy", "fifo", "--link", "direct", "--out", "out"]
FEW = ["--policy", "fifo", "--replications", 2, "--engine", "simpy"]
COMMANDS = {
    "run": RUN,
    "serve": ["serve", "shop.json", "--policy", "fifo", "--endpoint", "opc.tcp://127.0.0.1:0", "--out", "out"],
    "solve": ["solve", "shop.json", "--workers", 1, "--out", "out"],
    "compare": ["compare", "shop.json", *FEW, "--out", "out"],
    "promise": ["promise", "shop.json", "--order", "{times: {S: 1}}", *FEW, "--out", "out"],
}
OUT = Path("out")


@pytest.fixture(autouse=True)
def scenario(cli, without_workers):
    Path("shop.json").write_text(json.dumps(BOOK))


def files(place=OUT):
    return {str(path.relative_to(place)): path.read_bytes() for path in place.rglob("*") if path.is_file()}


def stored_policy(place=OUT):
    return json.loads((place / "summary.json").read_text())["policy"]


def refusal(cli, *command):
    """What it says, once it is seen to have changed nothing."""
    before = files()
    code, out, err = cli(*command)
    assert (code, out) == (2, "") and "another folder" in err and files() == before
    return err


def result(policy="fifo"):
    return shopsim.run(BOOK, policy, link="direct")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_repeats_into_its_folder_until_the_user_edits_a_file(cli, name):
    OUT.mkdir()
    (OUT / "notes.txt").write_text("mine")
    assert [cli(*COMMANDS[name]).code for _ in range(2)] == [0, 0]
    assert (OUT / "notes.txt").read_text() == "mine"
    with open(OUT / "report.html", "a") as file:
        file.write("<p>Tell Ann")
    assert "report.html: has been changed" in refusal(cli, *COMMANDS[name])
    (OUT / "report.html").rename(OUT / "annotated.html")
    assert cli(*COMMANDS[name]).code == 0


@pytest.mark.parametrize("name", COMMANDS)
def test_a_file_of_the_user_in_the_way_is_refused_before_any_work(cli, name, monkeypatch):
    OUT.mkdir()
    (OUT / "summary.json").write_text("mine")
    monkeypatch.setattr(folder.ResultFolder, "write", lambda *_: pytest.fail("the work was done"))
    assert "holds summary.json" in refusal(cli, *COMMANDS[name])


def test_a_controller_claims_its_folder_before_it_takes_the_plant(cli, shopsim_plant):
    plant = shopsim_plant(BOOK)
    OUT.mkdir()
    (OUT / "jobs.csv").write_text("mine")
    assert "holds jobs.csv" in refusal(cli, "control", plant.url, "--policy", "fifo", "--out", "out")
    assert not plant.wait(0)


def test_every_save_spares_an_edited_file():
    few = {"replications": 2, "engine": "simpy"}
    results = [result(), shopsim.solve(BOOK, workers=1), shopsim.compare(BOOK, "fifo", **few)]
    for number, saved in enumerate([*results, shopsim.promise(BOOK, {"times": {"S": 1}}, **few)]):
        saved.save(place := Path(str(number)))
        saved.save(place)
        (place / "report.html").write_text("mine")
        with pytest.raises(InputError, match=r"report\.html: has been changed"):
            saved.save(place)
        assert (place / "report.html").read_text() == "mine"


def test_an_annotated_workbook_is_neither_deleted_nor_left_to_pass_as_the_new_runs(cli):
    cli(*RUN, "--xlsx")
    with open(OUT / "tables.xlsx", "ab") as file:
        file.write(b"a note")
    assert "tables.xlsx: has been changed" in refusal(cli, *RUN)


def test_a_workbook_that_the_user_has_made_stays_and_a_stale_one_of_ours_goes(cli):
    cli(*RUN, "--xlsx")
    assert cli(*RUN).code == 0 and not (OUT / "tables.xlsx").exists()
    (OUT / "tables.xlsx").write_text("mine")
    assert cli(*RUN).code == 0 and (OUT / "tables.xlsx").read_text() == "mine"
    assert "holds tables.xlsx" in refusal(cli, *RUN, "--xlsx")


def test_the_users_order_book_in_an_earlier_runs_folder_is_not_overwritten(cli):
    cli(*RUN)
    (OUT / "jobs.csv").write_text("job,S\nA,5\n")
    Path("shop.json").write_text(json.dumps(BOOK | {"jobs": "out/jobs.csv"}))
    assert "jobs.csv: is an input" in refusal(cli, *RUN)


@pytest.mark.parametrize("given", ["out/scenario.json", "link.json"])
def test_an_input_is_spared_although_shopsim_wrote_it(cli, given):
    cli(*RUN)
    Path("link.json").symlink_to("out/scenario.json")
    assert "scenario.json: is an input" in refusal(cli, "run", given, *RUN[2:], "--set", "stages.S.machines=2")
    with pytest.raises(InputError, match="is an input"):
        shopsim.run(given, "spt", link="direct").save(OUT)


def test_a_table_that_shopsim_wrote_is_spared_as_an_input(cli):
    cli(*COMMANDS["solve"])
    ignored = ["start", "end", "setup_start", "setup_end", "left"]
    book = {"file": "out/operations.csv", "columns": {"time": "nominal"}, "ignore": ignored}
    Path("shop.json").write_text(json.dumps(BOOK | {"jobs": book}))
    assert "operations.csv: is an input" in refusal(cli, *COMMANDS["solve"])


def test_a_link_in_the_place_of_a_file_is_the_users(cli):
    cli(*RUN)
    (OUT / "jobs.csv").rename("archived.csv")
    (OUT / "jobs.csv").symlink_to("../archived.csv")
    assert "jobs.csv: has been changed" in refusal(cli, *RUN)


@pytest.mark.parametrize(("name", "stored"), [("run", "run-tables"), ("solve", "solve-events"), ("promise", "promise")])
def test_nothing_proves_the_files_of_a_folder_without_a_manifest_unedited(cli, name, stored):
    shutil.copytree(ROOT / "tests/stored/d05fd5f" / stored, OUT)
    assert "has no record" in refusal(cli, *COMMANDS[name])
    assert cli("replay", OUT).code == 0  # which records the report of a run
    assert "has no record" in refusal(cli, *COMMANDS[name])


@pytest.mark.parametrize("text", ["{", json.dumps({"kind": "run", "digests": {"../shop.json": ["0"]}})])
def test_a_damaged_manifest_is_named(cli, text):
    cli(*RUN)
    (OUT / MANIFEST).write_text(text)
    assert f"{MANIFEST}: is damaged" in refusal(cli, *RUN)


@pytest.mark.parametrize(("first", "second"), [("run", "solve"), ("compare", "run"), ("promise", "compare")])
def test_results_of_two_kinds_do_not_share_a_folder(cli, first, second):
    cli(*COMMANDS[first])
    assert "cannot be mixed" in refusal(cli, *COMMANDS[second])


def test_a_study_is_not_saved_beside_the_store_of_another():
    few = {"replications": 2, "engine": "simpy"}
    shopsim.compare(BOOK, "fifo", out=OUT, **few).save(OUT)
    with pytest.raises(InputError, match="another study"):
        shopsim.compare(BOOK, "spt", **few).save(OUT)


def test_a_second_command_is_refused_while_the_first_is_at_work(cli, spawn):
    server = spawn("serve", "shop.json", "--endpoint", "opc.tcp://127.0.0.1:0", "--out", "out")
    next(line for line in server.stderr if "Serving" in line)
    for command in COMMANDS.values():
        assert "another shopsim command is using it" in refusal(cli, *command)
    server.kill()
    server.wait()
    assert cli(*COMMANDS["solve"]).code == 0


def test_a_file_that_appears_during_the_work_is_kept_and_so_are_the_results():
    result().save(OUT)

    def annotate(*_):
        (OUT / "jobs.csv").write_text("mine")

    with claim(OUT, "run") as held, pytest.raises(RunError, match=r"(?s)jobs\.csv: has been changed.*new-results-1"):
        shopsim.run(BOOK, "spt", link="direct", progress=annotate)._write(held)
    assert (OUT / "jobs.csv").read_text() == "mine" and stored_policy() == "fifo"
    assert shopsim.replay(OUT / "new-results-1").kpis["mean_flow_time"] == (2 + 6) / 2


class Killed(BaseException):
    pass


@pytest.mark.parametrize("moves", range(10))
def test_after_a_kill_between_two_moves_no_mixture_passes_and_the_command_works_again(cli, monkeypatch, moves):
    """It moves the manifest, eight files, and the manifest again. A killed process clears nothing away."""
    cli(*RUN, "--xlsx")
    replace, done = os.replace, []

    def move(*paths):
        if len(done) == moves:
            raise Killed
        done.append(replace(*paths))

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(os, "replace", move)
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        result("spt").save(OUT)
    assert list(OUT.glob(".writing-*"))
    if moves:
        assert "holds no whole result" in cli("replay", OUT).err
        assert (OUT / "summary.json").exists() == (moves == 9)
    else:
        assert stored_policy() == "fifo"
    assert cli(*RUN, "--policy", "edd").code == 0
    names = "jobs.csv operations.csv machines.csv order_times.csv events.jsonl scenario.json report.html summary.json"
    assert set(os.listdir(OUT)) - {MANIFEST, LOCK} == set(names.split())


def test_a_folder_of_the_user_that_is_named_like_a_leftover_stays(cli):
    (OUT / ".writing-club").mkdir(parents=True)
    (OUT / ".writing-club" / "novel.txt").write_text("mine")
    assert cli(*RUN).code == 0 and (OUT / ".writing-club" / "novel.txt").read_text() == "mine"


def full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("command", [[*RUN, "--xlsx"], [*COMMANDS["solve"], "--xlsx"], COMMANDS["compare"]])
def test_a_full_temporary_folder_costs_only_the_workbook(cli, monkeypatch, command):
    assert cli(*command).code == 0
    whole = set(files())
    monkeypatch.setattr(tempfile, "mkstemp", full)
    code, _, err = cli(*command)
    assert code == 1 and "tables.xlsx: could not be written" in err and "No space left" in err and "TMPDIR" in err
    assert set(files()) == whole - {"tables.xlsx"} and cli("replay", OUT).code == 0


def test_a_whole_result_is_not_given_up_for_one_that_lacks_a_table(monkeypatch):
    result().save(OUT)
    before, write = files(), folder._write
    monkeypatch.setattr(folder, "_write", lambda path, text: (full if path.name == "jobs.csv" else write)(path, text))
    with pytest.raises(RunError, match=r"jobs\.csv: could not be written: No space"):
        result("spt").save(OUT)
    assert before.items() <= files().items()
    with pytest.warns(shopsim.InputWarning, match=r"jobs\.csv: is missing"):
        assert shopsim.replay(OUT / "new-results-1").summary["policy"] == "spt"


def test_replay_leaves_an_edited_report_and_keeps_the_folder_usable(cli):
    cli(*RUN)
    (OUT / "report.html").write_text("mine")
    code, _, err = cli("replay", OUT)
    assert code == 0 and "not rebuilt" in err and (OUT / "report.html").read_text() == "mine"
    (OUT / "report.html").unlink()
    assert cli("replay", OUT).code == 0 and "<html" in (OUT / "report.html").read_text()
    assert cli(*RUN).code == 0


def test_init_and_certs_replace_nothing(cli):
    Path("orders.csv").write_text("job,saw\nA,5\n")
    Path("orders.yaml").write_text("mine")
    assert [cli("init", "--from", "orders.csv", *out).code for out in ([], ["--out", "orders.csv"])] == [2, 2]
    assert (Path("orders.yaml").read_text(), Path("orders.csv").read_text()) == ("mine", "job,saw\nA,5\n")
    assert [cli("certs", OUT).code for _ in range(2)] == [0, 0]
    (OUT / "plant/trusted/controller.der").write_text("that of our MES")
    assert "controller.der: exists already" in refusal(cli, "certs", OUT)
