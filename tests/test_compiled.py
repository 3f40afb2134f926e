"""Compiled code where its cache cannot be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import ameskit


def test_an_install_and_a_home_that_cannot_be_written(tmp_path):
    """A file stands where each cache would go, since permissions do not stop root."""
    package, skipped = tmp_path / "ameskit", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(ameskit.__file__).parent, package, ignore=skipped)
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(home))
    code = (
        "import ameskit as ak, numba; from ameskit.clearing import network as n; import numpy;"
        "flow = n.respond(n.network_of(ak.load_case('two_bus')), numpy.array([[7., -7.]]))[0];"
        "print(round(flow.item()), ak.__file__, numba.config.CACHE_DIR)"
    )
    command = [sys.executable, "-c", code]
    flow, file, cache = subprocess.check_output(
        command, cwd=tmp_path, env=environment, text=True
    ).split()
    assert flow == "7" and Path(file).parent == package
    assert "ameskit" in Path(cache).name and not Path(cache).exists()
