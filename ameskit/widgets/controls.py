"""The controls for a run's treatments, length and seed."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args

import ipywidgets as widgets
import numpy as np
from traitlets import Any as AnyTrait

from ameskit.case import Case, Learning
from ameskit.case.learning import Rule
from ameskit.widgets.current_run import CurrentRun

_OWN = "(each GenCo's own)"
_RULES_USING = {
    "recency": ("variant_roth_erev", "roth_erev"),
    "experimentation": ("variant_roth_erev", "roth_erev"),
    "alpha": ("variant_roth_erev", "roth_erev"),
    "beta": ("variant_roth_erev",),
    "epsilon": ("epsilon_greedy",),
}


def control(kind: Any, description: str, tooltip: str = "", **options: Any) -> Any:
    """A widget that fills its column, with its label in line with the others."""
    if kind.__name__.endswith("Slider"):
        options = {"continuous_update": False} | options
    look = {
        "style": {"description_width": "108px"},
        "layout": {"width": "auto", "flex": "1 1 auto"},
    }
    return kind(description=description, tooltip=tooltip or description, **look | options)


def columns(*groups: Any, basis: str = "340px") -> widgets.Box:
    """Widgets side by side, or one under another where the panel is narrow."""
    for group in groups:
        group.layout.flex, group.layout.min_width = f"1 1 {basis}", "0"
    return widgets.Box(groups, layout={"flex_flow": "row wrap", "align_items": "flex-start"})


class SliderOrNone(widgets.HBox):
    """A slider, and a box to tick for None. Moving the slider clears the box."""

    value = AnyTrait(None, allow_none=True)

    def __init__(self, slider: Any, none: str) -> None:
        self.slider, self._syncing = slider, False
        self.none = widgets.Checkbox(True, description=none, indent=False)
        self.none.layout = {"width": "auto", "flex": "0 0 76px"}
        super().__init__([slider, self.none])
        slider.observe(lambda _: self._from_parts(False), "value")
        self.none.observe(lambda _: self._from_parts(self.none.value), "value")
        self.observe(lambda _: self._to_parts(), "value")

    def _from_parts(self, none: bool) -> None:
        if not self._syncing:
            digits = 3 if isinstance(self.slider, widgets.FloatLogSlider) else 9
            self.value = None if none else float(f"{self.slider.value:.{digits}g}")

    def _to_parts(self) -> None:
        self._syncing = True
        try:
            self.none.value = self.value is None
            if self.value is not None:
                self.slider.value = self.value
        finally:
            self._syncing = False


class Controls(widgets.VBox):
    """`changes` holds what differs from the run that the controls were last set to."""

    def __init__(self, case: Case, on_change: Callable[[], None]) -> None:
        def share(name: str, tooltip: str, top: float = 1) -> Any:
            return control(widgets.FloatSlider, name, tooltip, max=top, step=0.01)

        cap = control(widgets.FloatLogSlider, "Price cap", "The highest offer, in $/MWh", step=0.01)
        cap.readout_format = ".3r"
        limit = control(widgets.FloatSlider, "Its limit (MW)", step=1)
        sensitivity = share("Price sensitivity", "The share of demand that is bid with a price")
        branches = [branch.name for branch in case.branches]
        names = list(dict.fromkeys(branches + [genco.name for genco in case.gencos]))
        rules = [(rule.replace("_", " "), rule) for rule in get_args(Rule)]
        self._rules, self.branch = rules, control(widgets.Dropdown, "Branch", options=branches)
        self.limit = SliderOrNone(limit, "no limit")
        self.inputs: dict[str, Any] = {
            "price_cap": SliderOrNone(cap, "no cap"),
            "price_sensitivity": SliderOrNone(sensitivity, "as bid"),
            "load_scale": share("Load scale", "Multiplies all demand", 2),
            "outages": widgets.TagsInput(allowed_tags=names, allow_duplicates=False),
            "learning": control(widgets.Checkbox, "GenCos learn", "Off: they offer true costs"),
            "offers": control(widgets.Dropdown, "Offers", options=["daily", "hourly"]),
            "days": control(widgets.IntText, "Days"),
            "seed": control(widgets.IntText, "Seed"),
            "rule": control(widgets.Dropdown, "Rule", options=rules),
            "recency": share("Recency", "How fast old rewards are forgotten"),
            "experimentation": share("Experimentation", "How much spills to the other actions"),
            "alpha": control(widgets.FloatText, "Alpha", "Initial propensity / greatest earnings"),
            "beta": control(widgets.FloatText, "Beta", "Initial propensity / cooling"),
            "epsilon": share("Epsilon", "The share of choices made at random"),
            "max_lower_range": share("Lower range", "The greatest markup at least output", 0.99),
            "max_upper_range": share("Upper range", "The greatest markup at capacity", 0.99),
        }
        self.changes: dict[str, Any] = {}
        self._start: dict[str, Any] = {}
        self._limits: dict[str, float | None] = {}
        self._on_change, self._quiet = on_change, True
        for name, widget in self.inputs.items():
            widget.observe(partial(self._edited, name), "value")
        self.limit.observe(self._limit_edited, "value")
        self.branch.observe(lambda _: self._show_limit(), "value")
        super().__init__(self._arranged(bool(case.branches)))

    def _arranged(self, branches: bool) -> list[Any]:
        def box(*names: str) -> widgets.VBox:
            return widgets.VBox([self.inputs[name] for name in names])

        label = widgets.Label("Out of service", layout={"flex": "0 0 112px", "display": "flex"})
        label.layout.justify_content = "flex-end"
        outages = self.inputs["outages"]
        outages.layout = {"flex": "1 1 auto", "border": "1px solid #bdbdbd", "margin": "2px"}
        outages.placeholder = "a branch or a GenCo"
        market = box("price_cap", "price_sensitivity", "load_scale")
        market.children += (self.branch, self.limit) * branches
        run = box("days", "seed", "offers", "learning")
        run.children += (widgets.HBox([label, outages]),)
        learning = columns(
            box("rule", "max_lower_range", "max_upper_range"), box(*_RULES_USING), basis="300px"
        )
        return [columns(market, run), widgets.Accordion([learning], titles=["Learning"])]

    def set_to(self, shown: CurrentRun) -> None:
        """Show the settings of a run, without asking for a new one."""
        case, self._quiet, self.changes = shown.case, True, {}
        self._limits = {branch.name: branch.limit for branch in case.branches}
        self._start = {"days": shown.days, "seed": shown.seed, "outages": list(case.outages)}
        cap, scale = self.inputs["price_cap"].slider, self.inputs["load_scale"]
        level = np.log10(case.price_cap or 1000)
        cap.min, cap.max = min(0, np.floor(level)), max(3, np.ceil(level))
        cap.value, scale.max = 10**level, max(2, 2 * case.load_scale)
        for name, widget in self.inputs.items():
            if name in Learning.model_fields:
                values = [getattr(genco.learning, name) for genco in case.gencos]
                self._start[name] = values[0] if len(set(values)) == 1 else _OWN
                if name == "rule":
                    widget.options = self._rules + [(_OWN, _OWN)] * (len(set(values)) > 1)
                widget.value = self._start[name] if name == "rule" else values[0]
            else:
                widget.value = self._start.setdefault(name, getattr(case, name, None))
        self._show_limit()
        self._enable()

    def _edited(self, name: str, change: Any) -> None:
        if not self._quiet:
            value = round(change.new, 9) if isinstance(change.new, float) else change.new
            self._note(self.changes, name, value, self._start[name])
            self._enable()
            self._on_change()

    def _limit_edited(self, change: Any) -> None:
        if not self._quiet:
            name, limits = self.branch.value, dict(self.changes.get("branch_limits", {}))
            self._note(limits, name, change.new, self._limits[name])
            self._note(self.changes, "branch_limits", limits, {})
            self._on_change()

    @staticmethod
    def _note(changes: dict[str, Any], name: str, value: Any, start: Any) -> None:
        changes[name] = value
        if value == start:
            del changes[name]

    def _show_limit(self) -> None:
        self._quiet = True
        if (name := self.branch.value) is not None:
            widest = max((limit or 0 for limit in self._limits.values()), default=0)
            own, slider = self._limits[name] or widest or 500, self.limit.slider
            limit = self.changes.get("branch_limits", {}).get(name, self._limits[name])
            slider.max, slider.step = max(3 * own, limit or 0), 1 if own >= 20 else 0.1
            slider.readout_format = ".0f" if own >= 20 else ".1f"
            slider.value = own if limit is None else limit
            self.limit.value = limit
        self._quiet = False

    def _enable(self) -> None:
        """Grey out what would have no effect."""
        learning, rule = self.inputs["learning"].value, self.inputs["rule"].value
        for name, widget in self.inputs.items():
            if name in ("offers", *Learning.model_fields):
                used = rule == _OWN or rule in _RULES_USING.get(name, [rule])
                widget.disabled = not (learning and used)
