"""The controls that belong to one view, under its plots."""

from dataclasses import replace
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from bilinred._scenes.choices import YARDSTICKS
from bilinred._scenes.exports import pins_csv
from bilinred._scenes.picture import compared_label, safe_gamma
from bilinred._scenes.tuning_map import changes_for
from bilinred._work.catalog import CATALOG
from bilinred.dashboard._files import download
from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import Controls, button, row, text_pane, update

_SMALL: dict[str, Any] = {"size": "small", "margin": (8, 6, 2, 6)}
_COMPARABLE = ("1", "2", "3", "4", "6", "8", "13", "birka", "balanced", "subsystem")


class Toolbar:
    """Holds the shown view's controls."""

    def __init__(self, session: Session) -> None:
        self._session, self._view = session, ""
        self._controls: Any = None
        self.layout = row(margin=0)

    def show(self) -> None:
        view = self._session.shown.view
        fresh = view != self._view
        if fresh:
            kind = _TOOLBARS.get(view)
            self._view, self._controls = view, kind and kind(self._session)
        if self._controls:
            self._controls.show()
        if fresh:
            self.layout.objects = self._controls.objects if self._controls else []


class _Live(Controls):
    """The scrubber, and the pinned runs."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._scrubber = pmui.IntSlider(
            label="Iteration",
            start=0,
            end=1,
            value=1,
            size="small",
            sizing_mode="stretch_width",
            description="Replay the run: step 0 is its start.",
            margin=(0, 12),
            styles={"flex": "1 1 220px"},
        )
        self._scrubber.param.watch(
            lambda event: session.change(
                {"step": event.new if event.new < self._scrubber.end else None}
            ),
            "value",
        )
        self._pin = button("Pin run", "Keep this run on the plots and in a table.", self._add_pin)
        self._table = text_pane(styles={"flex": "1 1 100%"})
        self._pinned = row(margin=0, visible=False, styles={"flex": "1 1 100%"})
        self.objects = [self._scrubber, self._pin, self._pinned]

    def show(self) -> None:
        choices, extras = self.session.choices, self.session.picture.extras
        steps = extras.get("steps", 0)
        at = steps if choices.step is None else min(choices.step, steps)
        update(self._scrubber, end=max(steps, 1), value=at, disabled=not steps)
        if choices.pins and not len(self._pinned):
            self._remove = pmui.MenuButton(
                label="Unpin",
                description="Remove a pinned run.",
                variant="outlined",
                size="small",
                margin=(3, 4),
                on_click=self._unpin,
            )
            csv = download(
                "Download table",
                "The pinned runs, as CSV.",
                "runs.csv",
                lambda: pins_csv(self.session.picture),
                margin=(3, 4),
            )
            self._table.styles = {"flex": "1 1 500px", "min-width": "0"}
            self._pinned.objects = [self._table, pn.Column(self._remove, csv, margin=0)]
        update(self._pinned, visible=bool(choices.pins))
        if choices.pins:
            update(
                self._remove, items=[{"label": label} for label in [*map(str, choices.pins), "All"]]
            )
            update(self._table, object=_table_html([cells for _, cells in extras.get("pins", [])]))

    def _add_pin(self) -> None:
        pins = [*self.session.choices.pins, *self.session.picture.extras.get("settings", [])]
        self.session.change({"pins": list(dict.fromkeys(pins))})

    def _unpin(self, _: Any) -> None:
        label, pins = (self._remove.value or {}).get("label"), self.session.choices.pins
        self.session.change({"pins": [pin for pin in pins if label not in (str(pin), "All")]})


def _table_html(rows: list[dict[str, tuple[Any, str]]]) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in (rows[0] if rows else ()))
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(text)}</td>" for _, text in cells.values()) + "</tr>"
        for cells in rows
    )
    return f'<div class="pins"><table><tr>{head}</tr>{body}</table></div>'


class _Comparing(Controls):
    """A toolbar that may offer a yardstick and a list of methods."""

    _norm: Any = None
    _methods: Any = None

    def yardstick(self) -> list[Any]:
        options = {label: name for name, label in YARDSTICKS.items()}
        choice = pmui.Select(
            label="Yardstick",
            options=options,
            description="The one measure of error that all runs share.",
            width=250,
            **_SMALL,
        )
        self._norm = self.number(
            "norm",
            "Norm's γ",
            "The fixed scaling of the H2 norm, below γ*.",
            width=130,
            sizing_mode=None,
            **_SMALL,
        )
        return [self.bind("yardstick", choice), self._norm]

    def methods(self) -> Any:
        self._methods = pmui.MultiChoice(
            label="Methods",
            description="The methods that are compared, at the current γ.",
            sizing_mode="stretch_width",
            styles={"flex": "1 1 300px"},
            margin=_SMALL["margin"],
            visual_size="small",
        )
        return self.bind("compare", self._methods, lambda choices: list(choices.compare))

    def show(self) -> None:
        choices = self.session.choices
        if self._norm is not None:
            update(self._norm, visible=choices.yardstick == "h2")
        if self._methods is not None:
            names = dict.fromkeys([*_COMPARABLE, *choices.compare])
            update(self._methods, options={compared_label(name): name for name in names})
        super().show()


class _Map(_Comparing):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        target = pmui.TextInput(
            label="Target error",
            value=f"{session.choices.target or 0.01:g}",
            max_length=40,
            width=150,
            description="A relative error by the yardstick; 0.01 is 1%.",
            **_SMALL,
        )
        suggest = button(
            "Suggest",
            "Find the smallest r, with an N and γ, that reaches the target.",
            lambda: session.change({"target": target.value}),
        )
        self._reason = text_pane(styles={"flex": "1 1 300px", "font-size": "13px"})
        self._apply = button(
            "Use it", "Move the controls to the suggestion.", self._use, variant="contained"
        )
        self.objects = [*self.yardstick(), target, suggest, self._reason, self._apply]

    def show(self) -> None:
        super().show()
        found = self.session.picture.extras.get("suggestion")
        update(
            self._reason,
            object=f'<span class="reason">{escape(found.reason)}</span>' if found else "",
        )
        update(self._apply, visible=bool(found and found.cell))

    def _use(self) -> None:
        found = self.session.picture.extras.get("suggestion")
        if found and found.cell:
            self.session.change(
                changes_for(found.cell.setting)
                | {"accelerate": True, "view": "live", "target": None}
            )


class _Orders(_Comparing):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.objects = [*self.yardstick(), self.methods()]


class _Parameters(_Comparing):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        p0 = CATALOG["convection_diffusion"].arguments[1]
        self.objects = [self.argument(p0, width=160, sizing_mode=None, **_SMALL), self.methods()]


class _Interpolation(Controls):
    """The points and weights as text. Editing one field makes all four the visitor's own."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        helps = {
            "sigma": (
                "Right points σ",
                "Numbers such as 1, 2+3i, 2-3i; complex ones in conjugate pairs.",
            ),
            "mu": ("Left points μ", "As many as there are right points."),
            "U": (
                "Right weights U",
                "A square matrix, one row to a line; click elsewhere to apply.",
            ),
            "S": (
                "Left weights S",
                "A square matrix, one row to a line; click elsewhere to apply.",
            ),
        }
        self._fields = {}
        for name, (label, help) in helps.items():
            kind, rows = (
                (pmui.TextInput, {})
                if name.islower()
                else (pmui.TextAreaInput, {"rows": 4, "max_length": 20_000})
            )
            self._fields[name] = field = kind(
                label=label,
                description=help,
                sizing_mode="stretch_width",
                styles={"flex": "1 1 45%", "min-width": "240px"},
                **({"max_length": 2000} | rows),
                **_SMALL,
            )
            field.param.watch(self._edit, "value")
        self._channel = self.bind(
            "channel",
            pmui.Select(
                label="Input",
                options=[1],
                description="Interpolation uses one input and one output.",
                width=120,
                **_SMALL,
            ),
        )
        self.objects = [
            *self._fields.values(),
            button(
                "Take from B-IRKA",
                "Use the mirrored poles and residues of B-IRKA's model of order r.",
                self._from_birka,
            ),
            button(
                "Reset points",
                "Go back to three real points.",
                lambda: session.change({"points": "default"}),
            ),
            self._channel,
        ]

    def show(self) -> None:
        count, rejected = len(self.session.choices.inputs), self.session.rejected
        update(self._channel, options=list(range(1, count + 1)), visible=count > 1)
        super().show()
        texts = self.session.picture.extras.get("texts")
        if texts and self.session.shown is self.session.choices and not rejected:
            for name, field in self._fields.items():
                update(field, value=texts[name])

    def _edit(self, _: Any) -> None:
        self.session.change({name: field.value for name, field in self._fields.items()})

    def _from_birka(self) -> None:
        choices, facts = self.session.choices, self.session.facts
        if facts is not None:
            gamma = safe_gamma(choices.gamma, facts)
            moved = [f"γ was moved to {gamma:g}, where the series converges."] * (
                gamma != choices.gamma
            )
            self.session.choose(replace(choices, points="birka", gamma=gamma), moved)


_TOOLBARS: dict[str, Any] = {
    "live": _Live,
    "map": _Map,
    "orders": _Orders,
    "parameters": _Parameters,
    "interpolation": _Interpolation,
}
