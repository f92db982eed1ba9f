"""The plant as node-opcua sees it, and its NodeSet as importers do."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.conftest import free_port, tool
from tests.opcua.bench import BENCH
from tests.shops import ROOT, data, shop

SCRIPTS = Path(__file__).with_name("node_client")
MES_BENCH = ROOT / "scenarios" / "mes-bench.yaml"
# node-opcua's server accepts Like and then logs that it has none, and it never sends an overflow event.
MISSING_IN_NODE_OPCUA = {
    "a where clause with Like is applied or refused",
    "a full queue of events begins with an overflow event",
}


def node_command(script, *arguments):
    tool(SCRIPTS / "node_modules" / "node-opcua" / "package.json")
    return [tool("node"), SCRIPTS / script, *map(str, arguments)]


def node(script, *arguments):
    """What the script reports. node-opcua prints warnings of its own, before or after that."""
    done = subprocess.run(node_command(script, *arguments), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    (report,) = (json.loads(line) for line in done.stdout.splitlines() if line.startswith('{"'))
    return report.get("report", report)


def failed(outcomes):
    assert len(outcomes) == 16
    return {case: outcome for case, outcome in outcomes.items() if outcome != "ok"}


def test_node_opcua_finds_the_plants_subscriptions_right(shopsim_plant):
    changes = {"jobs": [{"id": "A", "times": {"S": 1}}], "faults": {"bad_value": 0.5}}
    plant = shopsim_plant(BENCH | changes, speed=6000, paused=True)
    assert failed(node("subscriptions.js", plant.url)) == {}


def test_node_opcuas_own_server_meets_the_same_expectations(tmp_path):
    command = node_command("reference_server.js", port := free_port(), tmp_path)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert "listening\n" in server.stdout
            failures = failed(node("subscriptions.js", f"opc.tcp://127.0.0.1:{port}"))
        finally:
            server.kill()
    assert failures.keys() <= MISSING_IN_NODE_OPCUA, failures


def test_a_client_runs_an_order_book_through_isa_95_alone(shopsim_plant):
    jobs = {"A": {"saw": 5, "drill": 4}, "B": {"saw": 3, "drill": 6}, "C": {"drill": 2}}
    products = [{"name": "not a job", "times": {"saw": 1, "drill": 1}}]
    plant = shopsim_plant(shop({"saw": 1, "drill": 2}, jobs, products=products), speed=3000, strict=True)
    report = node("client.js", plant.url, 5)
    assert report["machines"] == ["saw-1", "drill-1", "drill-2"]
    assert report["states"].count("Executing") == 5
    assert sorted(report["responses"]) == [[job, "Ended"] for job in "AABBC"]
    assert plant.wait(5) and plant.result().kpis["jobs_completed"] == 3 and plant.mistakes == []


@pytest.mark.parametrize("structures_from", [[], ["dictionary"]], ids=["definitions", "dictionary"])
def test_an_mes_runs_its_own_orders_acknowledges_alarms_and_reads_history(shopsim_plant, structures_from):
    exact = {"stages.lathe.noise": None, "stages.mill.noise": None, "signals.power.hz": 50}
    plant = shopsim_plant(MES_BENCH, speed=20_000, strict=True, overrides=exact)
    report = node("mes.js", plant.url, *structures_from)
    expected = [
        {"lot": lot, "Step": step, "GoodQuantity": pieces, "ActualProductionTime": 60_000 * minutes}
        for lot, pieces in (("lot A", 40), ("lot B", 250), ("lot C", 120))
        for step, minutes in enumerate((4 + pieces, 3 + pieces / 2, 2 + pieces / 2), 1)
    ]
    assert report["responses"] == {f"WO-{number}": own for number, own in enumerate(expected, 1001)}
    assert report["left"] == 0 and plant.result().kpis["jobs_completed"] == 3 and plant.mistakes == []
    assert "Good" in report["answers"] and {"L1 at 700", "L2 at 700"} & set(report["acknowledged"])
    signal = report["signal"]
    assert (signal["name"], signal["unit"]) == ("power", "kW")
    for level in (1.5, 11):  # idle and busy
        assert any(abs(value - level) < 0.5 for value in signal["values"])


@pytest.mark.parametrize("stack", ["asyncua", "node-opcua"])
def test_the_exported_nodeset_imports_with_its_method_arguments(cli, spawn, tmp_path, stack):
    (exported := tmp_path / "plant.xml").write_text(text := cli("nodeset", MES_BENCH).out, "utf-8")
    if stack == "asyncua":
        official = sorted(data("nodesets").glob("*.xml"), key=lambda path: ("Jobs" in path.name, path.name))
        out, err = spawn(*official, exported, module="tests.opcua.import_nodeset", cwd=ROOT).communicate()
        assert out, err
        report = json.loads(out)
    else:
        report = node("import_nodeset.js", exported)
    methods = report["methods"]
    assert report["nodes"] == text.count(' NodeId="ns=1;') and len(methods) == text.count("<UAMethod ")
    assert methods["Plant/BreakMachine"] == [["Machine:String", "Duration:Double"], ["Refusal:String"]]
    assert methods["Machines/L1/MachineryBuildingBlocks/JobManagement/JobOrderControl/Store"] == [
        ["JobOrder:ISA95JobOrderDataType", "Comment:LocalizedText"],
        ["ReturnStatus:UInt64"],
    ]
