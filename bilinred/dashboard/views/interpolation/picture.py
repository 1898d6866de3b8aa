"""Volterra series interpolation at the visitor's own points and weights."""

import math
from itertools import product
from typing import Any

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._charts.drawing import COLORS, Axis, Drawing, Series
from bilinred._charts.poles import complex_plane
from bilinred._reduction.methods import Setting
from bilinred._tuning.texts import h2_error_text
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.points import read_matrix, read_row, write_data
from bilinred.dashboard.views.common import (
    channel_name,
    fixed_norm,
    matching_digits,
    nominal_note,
    output_name,
    plotted_output,
)
from bilinred.dashboard.views.interpolation import tasks
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts

_RIGHT, _LEFT = "#56B4E9", "#E69F00"
# In decades of the axes, about a marker's size: a click this near the real axis adds a real point,
# and one this near a point removes it.
_ON_AXIS, _ON_POINT = 0.4, 0.15
# Two values that differ by this share are not called a match.
_APART = 0.01
# A difference of this share of the largest value can come from rounding in the solves.
_ROUNDING = 1e-10
# The opening points that are tried in turn, among seven that span the poles' range.
_PLACES = ([1, 3, 5], [0, 2, 4], [2, 4, 6], [1, 4], [0, 2], [3], [0])


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    model, channel = choices.handle, (choices.channel - 1, plotted_output(choices))
    norm = fixed_norm(choices.gamma, choices, facts)
    collector = WarningCollector(want, *facts.warnings)
    name = channel_name(choices, output_name(choices, channel[1]))
    picture = Picture(script=[f"system = system.channel{channel}"], extras={"interpolant": None})
    parts = "Volterra series interpolation", name, nominal_note(choices)
    picture.settings = " ".join(filter(None, parts))
    if choices.points == "birka":
        setting = Setting("birka", choices.order, None, norm.gamma)
        data = collector(tasks.birka_data, model, channel, setting).value
        picture.script.append(
            f"data = br.interpolation_data(br.{setting!r}.run(system).reduced, {norm.gamma!r})"
        )
    else:
        if choices.points == "typed":
            data = _typed_data(choices)
        else:
            data = want(tasks.first_sound, model, channel, _candidates(choices, facts), norm).value
        picture.script.append(f"data = {data!r}")
    picture.script += [
        "reduced = br.interpolate_volterra(system, *data)",
        "for model in (system, reduced):",
        "    print('Right', br.volterra_series(model, *data[:2]))",
        "    print('Left', br.volterra_series(model, *data[2:], side='left'))",
        f"print('H2 error', br.h2_error(system, reduced, {norm.terms}, {norm.gamma!r}))",
    ]
    x, y = complex_plane(facts.poles)
    points = [Series("Poles", facts.poles.real, facts.poles.imag, COLORS["full"], None, "x")]
    values = []
    if data is not None:
        picture.extras["texts"] = write_data(data)
        sigma, mu = np.array(data[0], complex), np.array(data[2], complex)
        points += [
            Series("σ (right)", sigma.real, sigma.imag, _RIGHT, None, "circle", size=9),
            Series("μ (left)", mu.real, mu.imag, _LEFT, None, "square", size=14, hollow=True),
        ]
        picture.taps["points"] = lambda a, b: _toggled(data, (x, y), a, b)
        if (found := collector(tasks.interpolation, model, channel, data, norm).value) is not None:
            values = _values(picture, choices, *found)
            picture.extras["interpolant"] = found[2]
            picture.settings += f", r = {found[2].n}"
    reach = float(abs(facts.poles).max())
    picture.drawings = {
        "points": Drawing(
            "Interpolation points",
            x,
            y,
            tuple(points),
            hint="a click adds a point, or removes one",
            subject=choices.subject,
            warnings=facts.warnings,
            frame=((reach, reach), (reach, -reach)),
        ),
        "series": Drawing(
            "Weighted Volterra series at each point" + (name and f", {name}"),
            Axis("Point j", whole=True),
            Axis("Modulus", "log"),
            tuple(values),
            nominal_note(choices),
            # Each channel has an interpolant of its own, so no output is the worst.
            hint="choose another under Output" if choices.entry.outputs > 1 else "",
            warnings=collector.warnings,
            subject=choices.subject,
        ),
    }
    return picture


def _values(
    picture: Picture, choices: Choices, full: Any, reduced: Any, model: BilinearSystem, error: Any
) -> list[Series]:
    series = []
    for side, color, shift, ours, theirs in zip(
        ("right", "left"), (_RIGHT, _LEFT), (-0.1, 0.1), full, reduced, strict=True
    ):
        index = np.arange(1, len(ours) + 1) + shift
        series += [
            Series(f"Full, {side}", index, abs(ours), color, None, "circle", size=16, hollow=True),
            Series(f"Reduced, {side}", index, abs(theirs), color, None, "circle", size=7),
        ]
    if choices.points == "birka":
        picture.say("These are B-IRKA's points and weights.")
    _say_match(picture, np.array(full), np.array(reduced), model.n)
    if error < math.inf:
        picture.say(f"Its error in the {error.norm} is {h2_error_text(error)}.")
    else:
        is_stable = np.linalg.eigvals(model.A).real.max() < 0
        cause = "its Volterra series diverges" if is_stable else "it is unstable"
        picture.say(f"But it has no {error.norm}: {cause}. Move a point.", warning=True)
    return series


def _say_match(picture: Picture, full: Array, reduced: Array, order: int) -> None:
    """Judge each point by its own size, as the logarithmic axis does. There is a row per side."""
    gaps, sizes = abs(full - reduced), np.maximum(abs(full), abs(reduced))
    relative = np.divide(gaps, sizes, out=np.zeros(gaps.shape), where=sizes > 0).max(axis=0)
    apart, subject = relative > _APART, f"The model of order {order}"
    if apart.all():
        picture.say(f"{subject} matches the series at no point.", warning=True)
        return
    match = f"{subject} matches both series to {matching_digits(relative[~apart].max())} digits"
    if not apart.any():
        picture.say(f"{match}.")
        return
    where = ", ".join(map(str, np.flatnonzero(apart) + 1))
    match += f", except at {'points' if apart.sum() > 1 else 'point'} {where}"
    if (gaps <= _ROUNDING * sizes.max(axis=1, keepdims=True))[:, apart].all():
        picture.say(f"{match}, where they are so small that rounding error sets them apart.")
    else:
        picture.say(f"{match}.", warning=True)


def _candidates(choices: Choices, facts: Facts) -> tuple[tuple[Any, ...], ...]:
    """Return data to open with: real points across the poles' range, with ever smaller weights."""
    sizes = abs(facts.poles)
    spread = np.geomspace(sizes.min(), max(sizes.max(), 30 * sizes.min()), 7)
    # A diagonal weight below γ* sqrt(2σ) keeps the series convergent.
    is_weighted = facts.knows_critical and not facts.linear
    strength = 0.1 * min(facts.critical, 10 * choices.entry.gamma) if is_weighted else 0.0
    found = []
    for places, share in product(_PLACES, (1, 0.1)):
        chosen = spread[places][: choices.handle.highest_order]
        points = tuple(float(f"{point:.2g}") for point in chosen)
        weights = [float(f"{share * strength * math.sqrt(2 * point):.2g}") for point in points]
        found.append((points, tasks.as_tuples(np.diag(weights))) * 2)
    return tuple(dict.fromkeys(found))


def _typed_data(choices: Choices) -> tuple[Any, ...]:
    right = read_row("sigma", choices.sigma), read_matrix("U", choices.U)
    return *right, read_row("mu", choices.mu), read_matrix("S", choices.S)


def _toggled(data: tuple[Any, ...], axes: tuple[Axis, Axis], a: float, b: float) -> dict[str, Any]:
    """Add the clicked point to both sides, with zero weights, or remove the one that is there."""
    x, y = axes
    parts = x.value(a), y.value(b) * (abs(b) > _ON_AXIS)
    point = complex(*(float(f"{part:.2g}") for part in parts))
    sides, hit = [], None
    for points in (np.array(side, complex) for side in data[::2]):
        across, up = x.position(points.real) - a, abs(y.position(points.imag)) - abs(b)
        distance = np.hypot(across, up / 2)
        if hit is None and len(points) and distance.min() < _ON_POINT:
            hit = np.flatnonzero(distance == distance.min())
    for points, weights in (data[:2], data[2:]):
        points, count = np.array(points, complex), len(points)
        weights = np.array(weights, complex) if len(weights) == count else np.zeros((count, count))
        if hit is not None:  # both sides lose the same places, and so stay equally long
            kept = ~np.isin(np.arange(count), hit)
            sides += [points[kept], weights[np.ix_(kept, kept)]]
        else:
            new = [point, point.conjugate()][: 2 if point.imag else 1]
            sides += [np.r_[points, new], np.pad(weights.reshape(count, count), (0, len(new)))]
    return write_data(sides)
