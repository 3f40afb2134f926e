"""The docs' examples run, their links lead somewhere, and they cover the interface."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import ameskit as ak
from ameskit.case.treatments import TREATMENTS
from ameskit.simulation.layout import DIMENSIONS, PER_RUN

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in text_of(page)])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in re.findall(r"^```python\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE):
        exec(compile(block, page, "exec"), names)
    plt.close("all")


def test_links_lead_to_files():
    links = [
        path.parent / target
        for page, path in PAGES.items()
        for target in re.findall(r"\]\((?!http)([^)#]+)", text_of(page))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("interface.md", [*ak.__all__, *TREATMENTS]),
        ("results.md", [*DIMENSIONS, *PER_RUN]),
        ("measures.md", ak.measures.__all__),
        ("plots.md", ak.plots.__all__),
    ],
)
def test_every_name_is_documented(page, names):
    assert [name for name in names if not re.search(rf"`(ak\.)?{name}\b", text_of(page))] == []
