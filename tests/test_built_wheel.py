"""From a built wheel, in an empty folder: `ameskit new`, and then `ameskit figures --quick`."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_wheel_makes_every_figure(tmp_path):
    site = tmp_path / "site"

    def python(*arguments, cwd):
        command, environment = [sys.executable, *arguments], os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(command, cwd=cwd, env=environment, text=True)

    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert str(site) in python("-c", "import ameskit; print(ameskit.__file__)", cwd=tmp_path)

    python("-m", "ameskit", "new", "work", cwd=tmp_path)
    python("-m", "ameskit", "figures", "--quick", cwd=tmp_path / "work")
    figures = tmp_path / "work" / "figures"
    entries = json.loads((figures / "manifest.json").read_text())["figures"]
    assert set(entries) == {path.stem for path in (ROOT / "notebooks").glob("*.ipynb")}
    for name in entries:
        kinds = {path.suffix for path in (figures / name).iterdir()}
        assert kinds == {".pdf", ".png", ".csv", ".ipynb"}
