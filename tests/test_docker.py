"""No Docker engine is needed: the files are checked, and their commands run as local processes on loopback."""

import json
import re
import shlex
import subprocess
import time

import pytest
import yaml

from tests.conftest import free_port, tool
from tests.shops import DEMO, ROOT

SERVICES = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
VARIABLES = {"SHOPSIM_CONTROLLER_PASSWORD": "tulip-7", "SHOPSIM_SPEED": "30000"}


@pytest.fixture
def start(spawn, tmp_path):
    ports = {"4840": str(free_port()), "8786": str(free_port())}

    def local(text):
        text = re.sub(r"\$\{(\w+):[-?](.*?)\}", lambda found: VARIABLES.get(found[1], found[2]), text)
        text = re.sub(r"0\.0\.0\.0|(?<=//)(plant|scheduler)", "127.0.0.1", text)
        text = re.sub("4840|8786", lambda found: ports[found[0]], text)
        return re.sub("^/(src|pki|data)", lambda found: str(ROOT if found[1] == "src" else tmp_path / found[1]), text)

    def service(name, command=None, *more):
        program, *arguments = map(local, command or SERVICES[name]["command"])
        environment = {key: local(value) for key, value in SERVICES[name].get("environment", {}).items()}
        return spawn(*arguments, *more, module=program, **environment)

    return service


def test_the_files_pass_their_linters():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    for command in (
        [tool("hadolint"), "docker/Dockerfile"],
        [tool("check-jsonschema"), *schema, "docker/compose.yaml"],
    ):
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout


def test_the_image_copies_what_exists_and_does_not_run_as_root():
    lines = [
        shlex.split(line)
        for line in (ROOT / "docker" / "Dockerfile").read_text().splitlines()
        if re.match("COPY|USER", line)
    ]
    assert all((ROOT / source).exists() for word, *parts in lines if word == "COPY" for source in parts[:-1])
    assert lines[-1] == ["USER", "10001"]


def test_plant_and_controller_run_secured(start, tmp_path):
    def healthy():
        return start("plant", SERVICES["plant"]["healthcheck"]["test"][1:]).wait() == 0

    assert start("certs").wait() == 0 and not healthy()
    plant = start("plant")
    while not healthy():
        assert plant.poll() is None, plant.stderr.read()
        time.sleep(0.2)
    controller = start("controller")
    assert controller.wait() == 0, controller.stderr.read()
    assert plant.wait() == 0
    summary = json.loads((tmp_path / "data" / "run" / "summary.json").read_text())
    assert (summary["policy"], summary["kpis"]["jobs_completed"]) == ("rolling", 62)


def test_the_dask_profile_runs_a_study(start):
    start("scheduler")
    start("worker", None, "--host", "127.0.0.1", "--no-nanny")
    study = ["shopsim", "compare", str(DEMO), "--policy", "fifo", "--replications", "3", "--json"]
    summary = json.loads(start("worker", [*study, "--cluster", "tcp://scheduler:8786"]).communicate()[0])
    assert summary["results"][0]["n"] == 3
