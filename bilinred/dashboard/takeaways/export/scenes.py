"""What the file shows of one setting, in the forms that the page's own scripts take."""

import re
from dataclasses import dataclass, replace
from html import escape

from bilinred.dashboard.parts.lesson import slide_controls, slide_heading, slide_text
from bilinred.dashboard.parts.plots import grid_state, shown_drawings
from bilinred.dashboard.parts.sidebar import description, input_controls, more_settings, sliders
from bilinred.dashboard.parts.status import status_of
from bilinred.dashboard.parts.typed import typed_controls
from bilinred.dashboard.session.component import as_json
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import Control, note
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.takeaways.export.composing import Still
from bilinred.dashboard.takeaways.offers import statement
from bilinred.dashboard.views.live.curves import SliderCurves
from bilinred.dashboard.views.lookup import toolbar_class
from bilinred.dashboard.workers.tasks import Facts

# The sentences of a status or a slide that point to a control which the file does not have.
_NEEDS_A_SERVER = re.compile(
    r"(?<=\.) (?:Click a|Suggest still|Move a point|Move a control|[^.<>]*“Show everything”)[^.]*\."
)


@dataclass(frozen=True)
class Scene:
    """`content` is JSON, and `parts` are its figures and arrays.

    The controls are finished last, as their curves rest on the other scenes' `visit`.
    """

    content: str
    parts: dict[str, str]
    facts: Facts | None
    words: list[Control]
    about: list[Control]
    toolbar: list[Control]
    visit: Picture
    failed: bool

    @classmethod
    def of(cls, still: Still) -> "Scene":
        choices, page = still.choices, slide_of(still.choices)
        picture, parts = replace(still.picture, taps={}), dict[str, str]()
        drawings = {
            name: replace(drawing, hint="")
            for name, drawing in shown_drawings(choices, picture).items()
        }
        status = status_of(choices, picture, still.jobs) | {"address": ""}
        status |= {name: _NEEDS_A_SERVER.sub("", status[name]) for name in ("text", "notice")}
        if page is None:
            words = [one for one in description(choices) if one.value and not choices.text]
            words += [note("typed-model", escape(choices.text))] if choices.text else []
            about = [note("about", escape(statement(choices, still.facts, picture)))]
        else:
            words, about = slide_text(page, choices, picture, still.jobs), []
            words[0] = replace(words[0], value=_NEEDS_A_SERVER.sub("", words[0].value))
        return cls(
            as_json({"plots": grid_state(choices, picture, drawings, parts), "status": status}),
            parts,
            still.facts,
            words,
            about,
            [replace(control, action=None) for control in _toolbar(still)],
            Picture(
                extras={"found": picture.extras.get("found") if choices.view == "live" else None}
            ),
            bool(status["notice"]),
        )


def controls_of(still: Still) -> list[Control]:
    """Return the controls that a file of this setting could have."""
    return levers(still.choices, still.facts, _toolbar(still), SliderCurves())


def levers(
    choices: Choices, facts: Facts | None, toolbar: list[Control], curves: SliderCurves
) -> list[Control]:
    """Return a slide's own controls, or the dashboard's three sliders."""
    main = [note("curves", escape(curves.title)), *sliders(choices, facts, curves)]
    if (page := slide_of(choices)) is None:
        return main
    main += typed_controls(choices) if choices.text else []
    return slide_controls(page, main + input_controls(choices) + more_settings(choices) + toolbar)


def heading(choices: Choices) -> list[Control]:
    page = slide_of(choices)
    return slide_heading(page, choices, lambda by: None) if page else []


def _toolbar(still: Still) -> list[Control]:
    toolbar = toolbar_class(still.choices.view)
    return toolbar(still).describe() if toolbar else []
