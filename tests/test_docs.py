"""The docs' examples run, their links lead somewhere, and they cover the interface."""

import json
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
def test_examples_run_and_print_what_is_quoted(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in re.findall(r"^```python\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE):
        exec(compile(block, page, "exec"), names)
    plt.close("all")
    printed = capsys.readouterr().out
    for quoted in re.findall(r"^```console\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE):
        assert quoted in printed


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


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_has_its_question_a_pictured_widget_and_solved_exercises(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    headings = [cell["source"][0].strip() for cell in cells if cell["cell_type"] == "markdown"]
    assert f"| {headings[0].removeprefix('# ')} |" in text_of("notebooks.md")
    assert headings[0].endswith("?") and {"## Exercises", "## Solutions"} <= set(headings)
    saved = json.dumps([cell.get("outputs") for cell in cells])
    assert "A picture of the widget" in saved and "widget-view" not in saved
