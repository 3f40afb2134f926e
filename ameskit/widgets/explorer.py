"""`explore`: the panel, and what happens when one of its controls moves."""

import copy
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import xarray as xr

from ameskit import plots
from ameskit.case import HOURS, Case
from ameskit.errors import CaseError, CaseWarning, SolverError
from ameskit.formats.files import PathLike
from ameskit.formats.load import load_case
from ameskit.study.cases import treatment_dimensions
from ameskit.widgets import messages
from ameskit.widgets.controls import Controls, columns, control
from ameskit.widgets.current_run import CurrentRun, as_given, changed, opening_days, simulated
from ameskit.widgets.params_file import params_path, write_params
from ameskit.widgets.picture import Picture

# Each tab's chart, the sliders that it depends on, and the one that its x axis shows.
_TABS: dict[str, tuple[Callable[..., Any], tuple[str, ...], str]] = {
    "Prices": (plots.prices, ("day",), "hour"),
    "Dispatch": (plots.dispatch, ("day",), "hour"),
    "Offers": (plots.offers, ("day", "hour"), ""),
    "Surplus": (plots.surplus, (), "day"),
}


def explore(
    source: Case | xr.Dataset | PathLike, *, days: int | None = None, seed: int | None = None
) -> "Explorer":
    """A Jupyter panel for a case, a run or a study.

    A case is run at once, by default for fewer days if it is large. A result is shown as it is,
    until a setting changes.

    >>> import ameskit as ak
    >>> panel = ak.explore(ak.load_case("five_bus"), days=10)
    >>> panel.result.sizes["day"], panel.settings["hour"]
    (10, 17)
    """
    if isinstance(source, xr.Dataset):
        if days is not None or seed is not None:
            raise CaseError("days and seed are for a case; a result is shown as it is")
        return Explorer(source)
    case = source if isinstance(source, Case) else load_case(source)
    days = opening_days(case) if days is None else days
    return Explorer(simulated(case, {}, days, case.seed if seed is None else seed))


class Explorer(widgets.VBox):
    """The panel that `explore` returns. Settings that cannot run leave the last run on show."""

    def __init__(self, source: CurrentRun | xr.Dataset) -> None:
        self._source, self._quiet = source, True
        self.cell = _cell_pickers(source) if isinstance(source, xr.Dataset) else {}
        self._start = self._shown = self._first()
        self.heading, self.readout, self.error, self.diagnosis, self.saved = (
            widgets.HTML() for _ in range(5)
        )
        self.readout.layout.min_height = "28px"
        self.readout.add_class("ameskit-readout")
        self.day, day_row = _player("Day", 1, 1)
        self.hour, hour_row = _player("Hour", 0, HOURS - 1)
        self.controls = Controls(self.case, self._run)
        large = len(self.case.buses) > 40
        self.map = Picture((8.4, 5.6) if large else (4.9, 3.7), (0.05, 0.42, 0.85, 0.3))
        size = (8.4, 2.8) if large else (4.9, 3.4)
        charts = [Picture(size, (0.95, 0.48, 0.15, 0.3)) for _ in _TABS]
        self.tabs = widgets.Tab(charts, titles=list(_TABS))
        self.map.layout.max_width = self.tabs.layout.max_width = "1050px" if large else "650px"
        self.reset = widgets.Button(description="Reset", tooltip="Back to the first settings")
        self.rerun = widgets.Button(description="Run with all hours")
        self.save = widgets.Button(description="Save params", tooltip="For ameskit figures")
        self.file_name = control(widgets.Text, "Save as", value="my_market")
        self.file_name.layout.flex = "0 1 340px"
        self._to_overwrite: Path | None = None
        parts = [
            self.heading,
            columns(*self.cell.values(), basis="240px"),
            columns(day_row, hour_row),
            self.readout,
            columns(self.map, self.tabs, basis="700px" if large else "380px"),
            self.controls,
            self.error,
            self.diagnosis,
            widgets.HBox([self.file_name, self.save, self.reset, self.rerun]),
            self.saved,
        ]
        super().__init__(parts, layout={"max_width": "1300px"})
        self.add_class("ameskit-explorer")

        for slider in (self.day, self.hour):
            slider.observe(lambda _: self._refresh(), "value")
        for picker in self.cell.values():
            picker.observe(lambda _: self._restart(), "value")
        self.tabs.observe(lambda _: self._refresh(), "selected_index")
        self.file_name.observe(lambda _: self._ask_to_overwrite(None), "value")
        self.reset.on_click(lambda _: self._restart())
        self.rerun.on_click(lambda _: self._run(afresh=True))
        self.save.on_click(lambda _: self._save_clicked())
        self.controls.set_to(self._start)
        self._show(self._start, opening=True)

    @property
    def result(self) -> xr.Dataset:
        """The run on show."""
        return self._shown.result

    @property
    def case(self) -> Case:
        """The case of the run on show, with its treatments applied."""
        return self._shown.case

    @property
    def settings(self) -> dict[str, Any]:
        """The `treatments`, `days`, `seed`, `day` and `hour` on show."""
        shown = self._shown
        run = {"treatments": copy.deepcopy(shown.treatments), "days": shown.days}
        return run | {"seed": int(shown.seed), "day": self.day.value, "hour": self.hour.value}

    def save_params(self, path: PathLike = "my_market", *, overwrite: bool = True) -> Path:
        """Write the settings for `ameskit figures`, and return the file's path.

        A bare name goes into the workspace's `params/`. A case that is not a bundled one is saved
        beside the file, as `NAME.case.yaml`.
        """
        target = params_path(Path(path))
        write_params(target, self._shown.base, self.settings, overwrite)
        if not self._shown.repeatable:
            text = "a params file runs the case's own learning rules, so it gives another result"
            warnings.warn(text, CaseWarning, stacklevel=2)
        return target

    def __repr__(self) -> str:
        return f"Explorer({self.case.name!r})"

    def _first(self) -> CurrentRun:
        if isinstance(self._source, CurrentRun):
            return self._source
        places = {name: picker.index for name, picker in self.cell.items()}
        return as_given(self._source.isel(places).compute() if places else self._source)

    def _restart(self) -> None:
        self._start, self.error.value = self._first(), ""
        self.controls.set_to(self._start)
        self._show(self._start)

    def _run(self, afresh: bool = False) -> None:
        changes, self.heading.value = self.controls.changes, "Running…"
        try:
            shown = changed(self._start, changes) if changes or afresh else self._start
            self.error.value = ""
        except (CaseError, SolverError, KeyboardInterrupt) as error:
            cause = str(error) or "interrupted"
            self.error.value = messages.problem(f"Not run: {cause}\nThe last run is still on show.")
            shown = self._shown
        self._show(shown)

    def _show(self, shown: CurrentRun, opening: bool = False) -> None:
        """Fit the sliders to a run. The day stays where it is, unless it was on the last."""
        self._shown, self._quiet = shown, True
        days, at_end = shown.run.days_run() or [1], self.day.value == self.day.max
        with self.day.hold_trait_notifications():
            self.day.min, self.day.max = min(days), max(days)
        try:
            with_hours = shown.run.with_hours().days_run()
        except CaseError:
            with_hours = []
        if at_end or (with_hours and self.day.value not in with_hours):
            self.day.value = (with_hours or days)[-1]
        if opening and shown.run.days_run():
            self.hour.value = shown.run.on_day(self.day.value, hours=False).hour(None)
        self.rerun.layout.display = "none" if len(with_hours) == shown.days else None
        self.heading.value, self._quiet = messages.heading(shown), False
        self._refresh()

    def _refresh(self) -> None:
        if self._quiet:
            return
        shown, when = self._shown, {"day": self.day.value, "hour": self.hour.value}
        self.map.show((shown, when), partial(_draw, plots.grid, shown, when))
        if (tab := self.tabs.selected_index) is not None:
            chart, needs, axis = list(_TABS.values())[tab]
            options = {name: when[name] for name in needs}
            cursor = None if axis == "day" and self.day.min == self.day.max else when.get(axis)
            draw = partial(_draw, chart, shown, options)
            self.tabs.children[tab].show((shown, options), draw, cursor)
        self.readout.value = messages.readout(shown, **when)
        self.diagnosis.value = messages.unsolved(shown, **when)

    def _save_clicked(self) -> None:
        path = Path(self.file_name.value.strip())
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                target = self.save_params(path, overwrite=path == self._to_overwrite)
        except (CaseError, OSError, ValueError) as error:
            exists = isinstance(error, FileExistsError) and error.errno is None
            self._ask_to_overwrite(path if exists else None)
            advice = ". Choose another name, or press Overwrite." * exists
            self.saved.value = messages.problem(f"Not saved: {error}{advice}")
        else:
            self._ask_to_overwrite(None)
            remarks = "".join(f"\nNote: {warning.message}." for warning in caught)
            self.saved.value = messages.note(f"Saved {target}, for ameskit figures.{remarks}")

    def _ask_to_overwrite(self, path: Path | None) -> None:
        self._to_overwrite, self.saved.value = path, ""
        self.save.description = "Save params" if path is None else "Overwrite"
        self.save.button_style = "" if path is None else "warning"


def _draw(chart: Callable[..., Any], shown: CurrentRun, options: dict[str, int], ax: Any) -> None:
    one_day = "day" in options and chart is not plots.offers  # Offers may need no hours.
    chart(shown.on(options["day"]).result if one_day else shown.result, ax, **options)


def _player(name: str, first: int, last: int) -> tuple[Any, widgets.HBox]:
    """A slider, and its row with the buttons that play it."""
    slider = control(widgets.IntSlider, name, min=first, max=last, continuous_update=True)
    slider.style.description_width = "40px"
    slider.add_class(f"ameskit-{name.lower()}")
    play = widgets.Play(first, min=first, max=last, interval=500, repeat=True, show_repeat=False)
    play.layout = {"flex": "0 0 80px", "width": "80px"}
    for trait in ("min", "max"):
        slider.observe(lambda _: _same_range(slider, play), trait)
    widgets.jslink((slider, "value"), (play, "value"))
    return slider, widgets.HBox([slider, play])


def _same_range(slider: Any, play: Any) -> None:
    with play.hold_trait_notifications():
        play.min, play.max = slider.min, slider.max


def _cell_pickers(study: xr.Dataset) -> dict[str, Any]:
    """A menu for each treatment of a study, and for its seeds."""
    pickers = {}
    for name in treatment_dimensions(study) + ["seed"] * ("seed" in study.dims):
        levels = ["none" if x != x else str(x) for x in study[name].values.tolist()]
        label = name.replace("_", " ").capitalize()
        pickers[name] = control(widgets.Dropdown, label, f"The study's {name}", options=levels)
    return pickers
