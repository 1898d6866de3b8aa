"""The dashboard as a Panel component: parameters, kept in step with one `Session`."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
import panel as pn
import param

from bilinred._base.errors import BilinredError
from bilinred._reduction.result import Reduction
from bilinred._simulation.signals import checked_ranges
from bilinred.dashboard._opening import (
    SETTINGS,
    input_texts,
    opening_on,
    settings_of,
    with_settings,
)
from bilinred.dashboard._page import add_parts
from bilinred.dashboard._results import Results
from bilinred.dashboard.session.session import Session, in_notebook
from bilinred.dashboard.state import limits
from bilinred.dashboard.state.choices import METHOD_CHOICES, Choices
from bilinred.dashboard.state.scales import slider_scales
from bilinred.dashboard.state.tabs import VIEWS
from bilinred.dashboard.views.lookup import compose_or_refuse

# As in Panel's own widgets, a value from the browser leaves a parameter linked to its reference.
_keeping_links = getattr(param.parameterized, "_syncing", lambda *_: nullcontext())


class _Checked(param.Parameter):
    """A value whose limits depend on the model. It is checked before it is stored."""

    def _validate(self, value: Any) -> None:
        if session := getattr(self.owner, "_session", None):
            with_settings(session.choices, {str(self.name): value})


class _List(_Checked, param.List):
    pass


class _Number(_Checked, param.Number):
    pass


class Explorer(pn.viewable.Viewer):
    """The dashboard's controls and plots, as a component for a notebook or your own Panel app.

    It fills the box that it is given, from 700 pixels wide, and leaves the rest of the page alone.
    Its attributes are Param parameters. Setting one moves the controls,
    and a visitor's move sets it. A bad value raises a ValueError and changes nothing.

    Parameters
    ----------
    system : system or str, optional
        A `BilinearSystem`, a `ParametricSystem`, or a model of pyMOR or python-control. Visitors
        then cannot choose another. Or the name of a function in `bilinred.models`; by default
        "burgers".
    compare : dict, optional
        Up to six reduced models from anywhere, by their names. They are shown as pinned runs.
    **params
        The first values of the parameters, which otherwise suit the model. `width`, `height`,
        `sizing_mode` and Panel's other options of layout are taken too.

    Attributes
    ----------
    method : {"tbirka", "birka", "balanced", "subsystem", "pod", "both", "all"}
    order, terms : int
        The reduced order r and the truncation index N.
    gamma : float
    inputs : list of str
        A function of t per input, without parameters and a held input. One text sets them all.
    view : str
        The tab, by its name in an address, such as "live" or "bode".
    shift : float
        As for `tbirka`. A model with an integrator opens with one.
    ranges : list of (low, high) or None
        One per input. With them, errors are those of an `InputRangeYardstick`.
    horizon : float
        How long the responses, and the inputs within `ranges`, run.
    result : Reduction or None
        Read-only: the first method's result at the present settings, and None until it is there.
        For a model with ranges, it takes the parameters themselves as its first inputs.

    Raises
    ------
    InputError
        If `system` is none of these, or a model of `compare` has other inputs, outputs or another
        sample time.

    Examples
    --------
    >>> import bilinred as br
    >>> explorer = Explorer(br.models.heat(grid=6), order=4)
    >>> slider = pn.widgets.IntSlider.from_param(explorer.param.order)
    >>> app = pn.Column(slider, explorer)
    >>> slider.value = 3
    >>> explorer.wait().reduced.n
    3
    """

    method: Any = param.Selector(
        objects={label: name for name, (label, _) in METHOD_CHOICES.items()},
        doc="The method, or the methods side by side.",
        allow_refs=True,
    )
    order: Any = param.Integer(
        1,
        bounds=(1, limits.MAX_ORDER),
        label="Reduced order r",
        doc="The number of states of the reduced model.",
        allow_refs=True,
    )
    terms: Any = param.Integer(
        1,
        bounds=(1, limits.MAX_TERMS),
        label="Truncation index N",
        doc="How many Volterra terms are kept; 1 is the linear part alone.",
        allow_refs=True,
    )
    gamma: Any = param.Number(
        1.0,
        bounds=limits.GAMMA_RANGE,
        label="Scaling γ",
        doc="The strength of the inputs that the reduction aims at.",
        allow_refs=True,
    )
    inputs: Any = _List(
        item_type=str, doc="A function of t for each input, such as sin(2t).", allow_refs=True
    )
    view: Any = param.Selector(
        objects={label: name for name, label in VIEWS.items()},
        doc="The tab that is shown.",
        allow_refs=True,
    )
    shift: Any = _Number(
        0.0, bounds=(0, None), label="Shift α", doc="Poles may lie up to it.", allow_refs=True
    )
    ranges: Any = _List(None, doc="A (low, high) for each input, or None.", allow_refs=True)
    horizon: Any = _Number(
        1.0, bounds=(0, None), label="Time horizon", doc="How long a run lasts.", allow_refs=True
    )
    result: Any = param.ClassSelector(
        class_=Reduction,
        constant=True,
        precedence=-1,
        doc="The reduction on screen, or None while it is being computed.",
    )

    def __init__(
        self, system: Any = None, *, compare: Mapping[str, Any] | None = None, **params: Any
    ) -> None:
        settings = {name: params.pop(name) for name in SETTINGS if name in params}
        if unknown := params.keys() - {*pn.viewable.Layoutable.param}:
            raise TypeError(f"Explorer has no parameter {min(unknown)!r} to set.")
        choices = opening_on(system, compare)
        super().__init__(name=params.pop("name", None) or "Explorer", **settings_of(choices))
        if in_notebook() and not getattr(pn.extension, "_loaded", False):
            pn.extension(inline=True)  # which needs no network
        self._session = session = Session(choices, [], compose_or_refuse, is_boxed=True)
        self._set_limits(choices)
        self.param.update(settings)
        self._published: Choices | None = None
        session.choices = session.shown = with_settings(choices, self._values())
        self._results = Results(session)
        session.component.param.update({"sizing_mode": _sizing_mode(params)} | params)
        add_parts(session)
        self.param.watch(self._move, list(SETTINGS))
        session.on_refresh = self._follow
        session.start()

    def __panel__(self) -> pn.viewable.Viewable:
        return self._session.component

    def wait(self, timeout: float | None = None) -> Reduction:
        """Block until `result` is there, and return it. No browser need be attached.

        In a script and within a notebook's cell, nothing else updates `result`. In an app, watch
        it instead, since blocking would hold up every visitor.

        Parameters
        ----------
        timeout : float, optional
            The most seconds to wait.

        Returns
        -------
        Reduction

        Raises
        ------
        BilinredError
            If the model cannot be reduced, with the message that the page shows.
        TimeoutError
            If the time is up.

        Examples
        --------
        >>> Explorer("rc_ladder", order=3).wait().converged
        True
        """
        results = self._results
        with self._session.lock:
            results.retry()
        seconds = math.inf if timeout is None else timeout
        if not self._session.wait(lambda: bool(self.result or results.error), seconds):
            raise TimeoutError("The reduction was not finished in time.")
        if self.result is None:
            raise BilinredError(results.error)
        return self.result

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}

    def _move(self, *events: param.parameterized.Event) -> None:
        """Pass on what the program has set. What came from the page is there already."""
        choices = self._session.choices
        shown, values = settings_of(choices), self._values()
        values["inputs"] = input_texts(choices, values["inputs"])
        if values["ranges"] is not None:
            values["ranges"] = list(checked_ranges(values["ranges"]))
        if changes := {e.name: values[e.name] for e in events if values[e.name] != shown[e.name]}:
            self._session.choose(with_settings(choices, changes))
        elif self.inputs != shown["inputs"]:
            self._publish({"inputs": shown["inputs"]})

    def _follow(self) -> None:
        """Set the parameters to what the page has, the result with them in one step."""
        self._results.update()
        choices = self._session.choices
        values = {} if choices is self._published else settings_of(choices)
        values = {n: one for n, one in values.items() if not np.array_equal(one, getattr(self, n))}
        if self._results.result is not self.result:
            values["result"] = self._results.result
        self._published = choices
        self._set_limits(choices)
        if values:
            self._publish(values)

    def _publish(self, values: dict[str, Any]) -> None:
        # The watchers run when the batch ends, by which time `result` is constant again.
        with (
            param.parameterized.batch_call_watchers(self),
            param.edit_constant(self),
            _keeping_links(self, list(values)),
        ):
            self.param.update(values)

    def _set_limits(self, choices: Choices) -> None:
        """Give widgets that are made from the parameters the ends of the page's own sliders."""
        facts = self._session.facts if self._session.shown.handle == choices.handle else None
        scales = slider_scales(choices, facts.critical if facts else math.inf)
        ends = {name: (scale.low, scale.high) for name, scale in scales.items()}
        if (gamma := scales["gamma"]).log:
            ends["gamma"] = 10.0**gamma.low, 10.0**gamma.high
        wanted: dict[tuple[str, str], Any] = {
            ("order", "bounds"): (1, min(limits.MAX_ORDER, choices.handle.highest_order)),
            ("gamma", "step"): ends["gamma"][0],
            **{(name, "softbounds"): pair for name, pair in ends.items()},
        }
        for (name, slot), value in wanted.items():
            if getattr(self.param[name], slot) != value:
                setattr(self.param[name], slot, value)
        if list(self.param.view.objects) != choices.views:
            self.param.view.objects = {VIEWS[name]: name for name in choices.views}


def _sizing_mode(layout: Mapping[str, Any]) -> str:
    """Stretch along each side that has no size."""
    modes = [["stretch_both", "stretch_width"], ["stretch_height", "fixed"]]
    return modes[layout.get("width") is not None][layout.get("height") is not None]
