"""Run the README's example, and then save and publish what it made. `make oldest` calls this."""

import re
import tempfile
from pathlib import Path

import matplotlib

import ameskit as ak

if __name__ == "__main__":
    matplotlib.use("agg")
    readme, names = (Path(__file__).parents[1] / "README.md").read_text("utf-8"), {}
    exec(re.search(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)[1], names)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("run", "found"):
            ak.save(names[name], path := Path(folder, f"{name}.nc"))
            assert ak.open_result(path).identical(names[name])
        ak.publish(ak.plots.grid(names["run"]).figure, "grid", folder)
    assert ak.clear("five_bus_linked").solved.all()
