"""What is to be exported, checked before anything is computed, and what comes back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode, urlsplit

from bilinred._base.errors import InputError
from bilinred.dashboard.state.address import is_about_upload, named_given, read_address
from bilinred.dashboard.state.catalog import UPLOAD
from bilinred.dashboard.state.choices import STALE_PLOTS, Choices, changed
from bilinred.dashboard.state.lessons import lesson_choices, lessons, open_lesson
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.state.uploads import Upload

SYMBOLS = {"order": "r", "terms": "N", "gamma": "γ"}
# With the start and the writing of the file, an export then stays under three minutes.
SECONDS = 140.0
_MOST_VALUES = 200


@dataclass(frozen=True)
class Limits:
    """What the values that were asked for may come to."""

    settings: int
    megabytes: int


# Chromium's longest string has 512 MB, and a file's content unpacks to about three times its size.
ON_THE_COMMAND_LINE, ON_THE_PAGE = Limits(10_000, 150), Limits(1000, 30)


@dataclass(frozen=True)
class Request:
    """The file opens at `choices`, and its sliders have the `values` given, if any.

    The other sliders gain values for at most `seconds`.
    """

    choices: Choices
    values: Mapping[str, list[float]]
    seconds: float
    limits: Limits


@dataclass(frozen=True)
class Export:
    """The file, and a few sentences on what it holds."""

    content: bytes
    summary: str


def choices_at(address: str, upload: Upload | None) -> Choices:
    """Read an address or its query as the page does, but refuse it if any value is bad."""
    query = urlsplit(address).query if address.startswith(("http://", "https://")) else address
    fields = dict(parse_qsl(query.lstrip("?"), keep_blank_values=True))
    if upload is None and is_about_upload(query):
        raise InputError("This address is of an uploaded model. Name its file after the address.")
    if named_given(query):
        raise InputError(
            "This address has an uploaded reduced model. Export from the page, or leave out "
            "“reduced=”."
        )
    if upload is not None:
        if fields.pop("model", UPLOAD) != UPLOAD:
            raise InputError("The address names a model of its own. Leave out that, or the file.")
        query = urlencode(fields)
    choices, problems = read_address(query, upload)
    choices, more = open_lesson(choices, query)
    if said := [problem.removesuffix(STALE_PLOTS).rstrip("— ") for problem in problems + more]:
        raise InputError(" ".join(said))
    if upload is not None and choices.model != UPLOAD:
        raise InputError("A lesson has its own models. Leave out the lesson, or the file.")
    return choices


def read_request(
    choices: Choices, texts: Mapping[str, str], limits: Limits, seconds: float = SECONDS
) -> Request:
    """Check the values typed for each slider."""
    if not seconds >= 0:
        raise InputError("The time for the grid must be 0 or more.")
    values = {name: _read_values(name, text) for name, text in texts.items() if text.strip()}
    counts = dict.fromkeys(sheet_choices(choices), 1)
    for name in values:
        having = [one for one in counts if (page := slide_of(one)) is None or name in page.controls]
        if not having:
            raise InputError(f"No slide of this lesson has a slider for {SYMBOLS[name]}.")
        for one in having:
            values[name] = [_checked(one, name, value) for value in values[name]]
            counts[one] *= len({*values[name], getattr(one, name)})
    if (count := sum(counts.values())) > limits.settings:
        raise InputError(
            f"These values make {count:,} settings, and the limit is {limits.settings:,}."
        )
    return Request(choices, values, seconds, limits)


def sheet_choices(choices: Choices) -> list[Choices]:
    """Return these choices alone, or if they are a slide's, those of all its lesson's slides."""
    if slide_of(choices) is None:
        return [choices]
    return [
        choices if number == choices.page else lesson_choices(choices, choices.lesson, number)
        for number in range(1, len(lessons()[choices.lesson].pages) + 1)
    ]


def _checked(choices: Choices, name: str, value: float) -> float:
    moved, problems = changed(choices, {name: f"{value:.12g}"})
    if problems:
        raise InputError(problems[0])
    return getattr(moved, name)


def _read_values(name: str, text: str) -> list[float]:
    """Read numbers and ranges, as in 1,2,4:16:4. A range is first:last, or first:last:step."""
    values: list[float] = []
    for item in text.split(","):
        try:
            numbers = [float(number) for number in item.split(":")]
        except ValueError:
            numbers = []
        first, last, step = [*numbers, *[1.0] * 3][:3] if len(numbers) != 1 else (*numbers * 2, 1)
        if not (1 <= len(numbers) <= 3 and -math.inf < first <= last < math.inf > step > 0):
            raise InputError(
                f"The values of {SYMBOLS[name]} are written as in 1,2,4 or first:last or "
                f"first:last:step, not “{text[:40]}”."
            )
        steps = round((last - first) / step, 9)  # 0.1:0.3:0.1 has 0.3
        if len(values) + steps >= _MOST_VALUES:
            raise InputError(f"A slider has at most {_MOST_VALUES} values.")
        values += [first + k * step for k in range(int(steps) + 1)]
    return values
