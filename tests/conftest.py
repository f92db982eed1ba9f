import gc
import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import asyncua
import pytest

from shopsim.cli.app import main

_SEARCHED = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])


def pytest_collection_finish():
    """Spares the garbage collector the search through all modules and test cases, and lets it run less often."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def shelved_standard_nodes(tmp_path_factory):
    """Building OPC UA's standard nodes is most of a server's start. Servers in this process share the first one's."""
    shelf, init = tmp_path_factory.mktemp("nodes") / "standard", asyncua.Server.init

    async def init_from_shelf(server):
        await init(server, shelf)
        shelf.touch()  # asyncua looks for this name, to which some kinds of shelf add a suffix

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(asyncua.Server, "init", init_from_shelf)
        yield


@pytest.fixture
def without_workers(monkeypatch):
    """Runs replications in this process, as starting a worker takes far longer than a small study."""
    from shopsim.study import workers

    @contextmanager
    def one_thread(_):
        with ThreadPoolExecutor(1) as executor:
            yield workers.Pool(lambda: 1, lambda _, task: executor.submit(workers.replicate, task))

    monkeypatch.setattr(workers, "_processes", one_thread)


def tool(name):
    """The path of a program, or whether a file exists. Without it the test is skipped, except in CI."""
    found = name.exists() if isinstance(name, Path) else shutil.which(name, path=_SEARCHED)
    if not found:
        (pytest.fail if os.environ.get("SHOPSIM_REQUIRE_TOOLS") else pytest.skip)(f"{name} is not installed")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def spawn(tmp_path):
    """Starts the command, or another module, as a process that ends with the test at the latest."""
    started = []

    def start(*arguments, module="shopsim", cwd=".", **environment):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=tmp_path / cwd, text=True, env=os.environ | environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()
        process.stderr.close()


@pytest.fixture(scope="session")
def chromium():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = tool("chromium")
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
    flags = ["headless", "window-size=1360,1000", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    for flag in [*quiet.split(), *flags, *(["no-sandbox"] if os.geteuid() == 0 else [])]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(tool("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    """Opens a page. The test fails if that logs an error or asks for anything from elsewhere."""
    opened = []

    def visit(url):
        chromium.get("about:blank")
        chromium.get_log("browser")
        chromium.get_log("performance")
        opened.append(url)
        chromium.get(url)
        return chromium

    yield visit
    messages = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    requests = [m["params"]["request"]["url"] for m in messages if m["method"] == "Network.requestWillBeSent"]
    errors = [entry["message"] for entry in chromium.get_log("browser") if entry["level"] == "SEVERE"]
    chromium.get("about:blank")
    assert requests and [url for url in requests if not url.startswith(("data:", *opened))] == []
    assert errors == []
