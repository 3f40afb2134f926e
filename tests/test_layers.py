"""Each layer imports only from those before it."""

import re
import subprocess
import sys
from pathlib import Path

import ameskit

ORDER = """
version errors forking interrupt memory compiled case formats clearing settlement learning
simulation study saving environments analysis plots reporting widgets workspace cli __main__
""".split()  # noqa: SIM905


def test_imports_go_one_way():
    root, upward = Path(ameskit.__file__).parent, []
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = ORDER.index(path.relative_to(root).parts[0].removesuffix(".py"))
        used = re.findall(r"^\s*from ameskit\.(\w+)", path.read_text("utf-8"), re.MULTILINE)
        upward += [(path.name, layer) for layer in used if ORDER.index(layer) > own]
    assert upward == []


def test_every_public_name_can_be_had():
    assert all(hasattr(ameskit, name) for name in ameskit.__all__)


def test_a_first_clearing_imports_no_package_that_it_does_not_need():
    script = "import sys, ameskit as ak; ak.load_case('five_bus'); ak.clear; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {
        "dask",
        "h5py",
        "highspy",
        "loky",
        "matplotlib",
        "scipy.io",
        "scipy.cluster",
    }.isdisjoint(loaded)
