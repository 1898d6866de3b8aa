"""The export's controls under "Files and export"."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from html import escape

from bilinred._base.errors import InputError
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import Control, File, button, fold, note, text
from bilinred.dashboard.state.slides import on_the_slide, slide_of
from bilinred.dashboard.takeaways.export.background import BackgroundExport
from bilinred.dashboard.takeaways.export.request import ON_THE_PAGE, SYMBOLS, read_request
from bilinred.dashboard.takeaways.offers import file_name

_EXAMPLES = {"order": "2:12", "terms": "1,2,4", "gamma": "0.1:0.5:0.1,1"}


class Exporter:
    """`show` redraws these controls. Only leaving the page cancels an export unasked."""

    def __init__(self, session: Session, show: Callable[[], None]) -> None:
        self._session, self._show = session, show
        self._values, self._is_unfolded = dict.fromkeys(SYMBOLS, ""), False
        self._running: BackgroundExport | None = None
        self._file: File | None = None
        self._name = self._message = ""
        session.on_close.append(self._cancel)

    def describe(self) -> list[Control]:
        controls = self._buttons()
        if self._running is not None:
            doing, fraction = self._running.progress
            value = "" if fraction is None else f' value="{fraction:.2f}"'
            bar = f'<progress aria-label="Export"{value}></progress>'
            cancel = button("Cancel the export", "Keep nothing of it.", self._cancel, wide=True)
            return [*controls, note("exported", f"{bar}{escape(doing)}…"), cancel]
        if self._message:
            controls.append(note("exported", f'<span role="status">{escape(self._message)}</span>'))
        if self._file is not None:
            controls.append(button("Download it again", self._file.name, lambda: self._file))
        controls.append(fold("Values to export", self._is_unfolded, self._toggle))
        return controls + [self._field(name) for name in SYMBOLS if self._is_unfolded]

    def _buttons(self) -> list[Control]:
        """They keep their place while an export runs, so that a double click does nothing more."""
        choices, export = (
            self._session.choices,
            partial(button, wide=True, disabled=bool(self._running)),
        )
        help = "One HTML file whose controls work without a server. It takes up to three minutes."
        sliders = partial(self._start, replace(choices, everything=bool(choices.lesson)))
        buttons = [export("Export with sliders", help, sliders)]
        if choices.lesson:
            buttons.append(
                export("Export as slides", help, partial(self._start, on_the_slide(choices)))
            )
        return buttons

    def _field(self, name: str) -> Control:
        help = f"Numbers and ranges, as in {_EXAMPLES[name]}. If empty, the export chooses them."
        keep = partial(self._values.__setitem__, name)
        label = f"Values of {SYMBOLS[name]}"
        return text(f"export-{name}", label, help, self._values[name], keep, example="automatic")

    def _toggle(self) -> None:
        self._is_unfolded = not self._is_unfolded

    def _start(self, choices: Choices) -> None:
        session = self._session
        self._file, self._message = None, ""
        try:
            request = read_request(choices, self._values, ON_THE_PAGE)
        except InputError as error:
            self._message = str(error)
            return
        self._name = file_name(choices, session.facts, session.picture, "sliders.html")
        if slide_of(choices):
            self._name = f"{choices.lesson}.html"
        self._running = BackgroundExport(request, self._on_news)

    def _cancel(self) -> None:
        if self._running is not None:
            self._running.cancel()
        self._running = None

    def _on_news(self) -> None:
        with suppress(RuntimeError):  # the server has ended
            self._session.after(0, self._take_news)

    def _take_news(self) -> None:
        if (running := self._running) is None:
            return
        if running.result is not None:
            self._file = File(self._name, running.result.content)
            self._running, self._message = None, f"{self._name}: {running.result.summary}"
            self._session.component.download(self._file.name, self._file.content)
        elif running.error:
            self._running, self._message = None, f"The export failed. {running.error}"
        self._show()
