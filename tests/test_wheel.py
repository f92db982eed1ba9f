import subprocess
import sys
import zipfile

from tests.shops import ROOT


def test_the_wheel_runs_outside_the_checkout(tmp_path, spawn):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)  # the working folder is first on the path
    assert (tmp_path / "shopsim" / "examples" / "demo.yaml").exists()
    for arguments in (["init"], ["run", "demo.yaml", "--policy", "atc", "--link", "direct", "--out", "out"]):
        assert spawn(*arguments).wait() == 0
    assert "Plotly" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
