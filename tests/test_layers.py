"""Each layer imports only from those before it."""

import re
from pathlib import Path

import ameskit

ORDER = """
version errors interrupt memory compiled case formats clearing settlement learning simulation study
saving environments analysis plots widgets workspace cli __main__
""".split()  # noqa: SIM905


def test_imports_go_one_way():
    root, upward = Path(ameskit.__file__).parent, []
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = ORDER.index(path.relative_to(root).parts[0].removesuffix(".py"))
        used = re.findall(r"^\s*from ameskit\.(\w+)", path.read_text("utf-8"), re.MULTILINE)
        upward += [(path.name, layer) for layer in used if ORDER.index(layer) > own]
    assert upward == []
