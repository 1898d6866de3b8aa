"""The page's state as the query of its address."""

from dataclasses import fields, replace
from typing import Any
from urllib.parse import parse_qsl, urlencode

from bilinred.dashboard.state.catalog import UPLOAD
from bilinred.dashboard.state.choices import Choices, changed, opening, write_pins
from bilinred.dashboard.state.limits import MAX_PINS
from bilinred.dashboard.state.parameters import values_of
from bilinred.dashboard.state.typed import LABELS
from bilinred.dashboard.state.uploads import Upload, join_fields, split_fields

_ALWAYS = ("model", "text", "method", "order", "terms", "gamma")
_OF_UPLOAD = ("file", "names", "formula", "ranges")
_OF_GIVEN = "reduced"
_MOST_FIELDS = 100


def read_address(
    query: str, upload: Upload | None = None, bare: Choices | None = None
) -> tuple[Choices, list[str]]:
    """Return the choices that the good values give, and a message for each bad one.

    An address that names no model changes the choices `bare`, if there are any.
    """
    start = opening(UPLOAD, upload) if upload else opening()
    if bare is not None:
        start = replace(start, given=bare.given) if "model" in _fields(query) else bare
    own = (upload.id, upload.naming) if upload and upload.id else None
    if is_about_upload(query) and (upload is None or named_upload(query) != own):
        return start, [
            "This link is to an uploaded model, which a link cannot hold. Upload it again."
        ]
    settings = settings_in(query)
    if "lesson" in settings and "model" not in settings:  # `open_lesson` applies the rest
        settings = {name: settings[name] for name in ("lesson", "page") if name in settings}
    return changed(start, settings)


def typed_text(query: str) -> tuple[str, str] | None:
    """Return the model and the text, if the address has equations or matrices."""
    model, text = (_fields(query).get(name) for name in ("model", "text"))
    return (model, text) if model in LABELS and text is not None else None


def settings_in(query: str) -> dict[str, str]:
    """Return the changes of the choices that an address asks for."""
    return {k: v for k, v in _fields(query).items() if k not in (*_OF_UPLOAD, _OF_GIVEN)}


def is_about_upload(query: str) -> bool:
    return _fields(query).get("model") == UPLOAD


def named_upload(query: str) -> tuple[str, str] | None:
    """Return the `id` and the `naming` of the upload that the browser should have, if any."""
    id, *typed = (_fields(query).get(name, "") for name in _OF_UPLOAD)
    return (id[:40], join_fields(*typed)) if id else None


def named_given(query: str) -> list[str]:
    """Return the ids of the uploaded reduced models that the browser should have."""
    return [id[:40] for id in _fields(query).get(_OF_GIVEN, "").split(",")[:MAX_PINS] if id]


def _fields(query: str) -> dict[str, str]:
    values = dict(parse_qsl(query.lstrip("?"), keep_blank_values=True)[:_MOST_FIELDS])
    # These belong to Panel and Bokeh.
    return {k: v for k, v in values.items() if k != "theme" and not k.startswith("bokeh-")}


def write_address(choices: Choices) -> str:
    """Return the query: the main settings, and any other that is not the model's default."""
    values = values_in_address(choices)
    defaults = values_in_address(opening(choices.model, choices.upload, choices.text))
    kept = {name: values[name] for name in _ALWAYS if name in values}
    kept |= {name: value for name, value in values.items() if value != defaults[name]}
    if choices.points != "typed":
        kept = {
            name: value for name, value in kept.items() if name not in ("sigma", "U", "mu", "S")
        }
    if (upload := choices.upload) and upload.id:
        texts = upload.id, *split_fields(upload.naming)
        kept |= {name: text for name, text in zip(_OF_UPLOAD, texts, strict=True) if text}
    if ids := [one.id for one in choices.given_here if one.id]:
        kept[_OF_GIVEN] = ",".join(ids)
    return "?" + urlencode(kept, safe="(),")


def values_in_address(choices: Choices) -> dict[str, str]:
    values: dict[str, Any] = {field.name: getattr(choices, field.name) for field in fields(choices)}
    values |= dict(values.pop("arguments"))
    values |= {f"p{k}": p for k, p in enumerate(values_of(values.pop("inputs")), 1)}
    values |= {f"u{k}": choices.inputs[k - 1] for k in choices.typed_inputs}
    ranges = enumerate(values.pop("input_ranges"), 1)
    values |= {f"range{k}": f"{low:.12g}:{high:.12g}" for k, (low, high) in ranges}
    values |= {"pins": write_pins(choices), "compare": ",".join(choices.compare)}
    del values["upload"], values["given"], values["pin_colors"]
    return {name: _text(value) for name, value in values.items()}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
