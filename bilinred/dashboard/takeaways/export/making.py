"""From a request to the file: the opening pictures first, and then ever finer grids."""

import time
import zlib
from contextlib import closing

from bilinred._base.errors import InputError
from bilinred._base.progress import report
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.lessons import lessons
from bilinred.dashboard.takeaways.export.composing import Still, stills
from bilinred.dashboard.takeaways.export.document import html_file
from bilinred.dashboard.takeaways.export.grid import Grid, Sheet
from bilinred.dashboard.takeaways.export.request import SYMBOLS, Export, Request, sheet_choices
from bilinred.dashboard.takeaways.export.scenes import Scene
from bilinred.dashboard.takeaways.export.sheets import final_grid, sheet_data
from bilinred.dashboard.workers import tasks
from bilinred.dashboard.workers.pool import Pool, core_count

# Of the scenes. The scripts and the controls add less than 2 MB.
_MOST_BYTES = 8_000_000


class _Scenes(dict[Choices, Scene]):
    """The scenes so far. Their `size` is about what they will take in the file."""

    def __init__(self) -> None:
        self.size, self._compressor = 0, zlib.compressobj(1)
        self._parts: dict[str, str] = {}

    def add(self, still: Still) -> None:
        scene = self[still.choices] = Scene.of(still)
        new = [text for key, text in scene.parts.items() if key not in self._parts]
        for key, text in scene.parts.items():  # one copy of what the scenes share
            scene.parts[key] = self._parts.setdefault(key, text)
        packed = self._compressor.compress("".join([scene.content, *new]).encode())
        self.size += len(packed) * 4 // 3  # in base 64


def export(request: Request) -> Export:
    """Compute the file on all cores, with a `report` of the progress a few times a second."""
    scenes = _Scenes()
    with closing(Pool(core_count())) as pool:
        sheets = _open_sheets(request, pool, scenes)
        limit = _fill(sheets, request, pool, scenes)
    report("Writing the file", 1.0)
    grids = [final_grid(sheet, scenes) for sheet in sheets]
    pairs = list(zip(sheets, grids, strict=True))
    kept = [scenes[choices] for sheet, grid in pairs for choices in sheet.settings(grid)]
    choices, is_lesson = request.choices, sheets[0].page is not None
    data = {
        "page": choices.page if is_lesson else 1,
        "large": choices.large,
        "sheets": [sheet_data(sheet, grid, scenes) for sheet, grid in pairs],
        "parts": {key: text for scene in kept for key, text in scene.parts.items()},
    }
    title = lessons()[choices.lesson].title if is_lesson else choices.entry.label
    has_equations = any(one.kind == "equation" for scene in kept for one in scene.words)
    content = html_file(title, data, has_equations)
    holds = f"{len(sheets)} slides" if is_lesson else _grid_text(grids[0])
    summary = f"{len(content) / 1e6:.1f} MB, {_settings_text(len(kept))}: {holds}."
    if limit:
        summary += f" The {limit} limit made the grid coarser."
    if failed := sum(scene.failed for scene in kept):
        summary += f" The file says why {_settings_text(failed)} failed."
    return Export(content, summary)


def _open_sheets(request: Request, pool: Pool, scenes: _Scenes) -> list[Sheet]:
    """Compute each sheet's own setting, since its controls depend on γ* and on the run's length."""
    openings, sheets = sheet_choices(request.choices), dict[Choices, Sheet]()
    for still in stills(pool, openings):
        if still is not None:
            _refuse_if_hopeless(still)
            scenes.add(still)
            sheets[still.choices] = Sheet(still, request.values)
        count = f"slide {min(len(sheets) + 1, len(openings))} of {len(openings)}"
        report(f"Preparing {count if openings[1:] else 'the model'}")
    return [sheets[choices] for choices in openings]


def _refuse_if_hopeless(still: Still) -> None:
    """A bad input fails at any setting, and so does a model that has neither γ* nor a picture."""
    errors = {job.task: job.error for job in still.jobs if job.error is not None}
    if tasks.checked_signal in errors:
        raise InputError(errors[tasks.checked_signal])
    if tasks.facts in errors and len(errors) > 1:
        raise InputError(errors[tasks.facts])


def _fill(sheets: list[Sheet], request: Request, pool: Pool, scenes: _Scenes) -> str:
    """Compute what is needed, and more until a limit is reached. Return which, if any."""
    needed = {one: None for sheet in sheets for one in sheet.settings(next(sheet.grids()))}
    grids = [sheet.settings(grid) for sheet in sheets for grid in sheet.grids()]
    # The smallest grids go first, so that no slide takes all the time.
    wanted = needed | {one: None for settings in sorted(grids, key=len) for one in settings}
    missing, began = set(needed) - set(scenes), time.monotonic()
    with closing(stills(pool, [one for one in wanted if one not in scenes])) as computed:
        for still in computed:
            if still is not None:
                scenes.add(still)
                missing.discard(still.choices)
            if scenes.size > (most := request.limits.megabytes) * 1e6:
                raise InputError(f"The file would have over {most} MB. Ask for fewer values.")
            used = {
                "time": (time.monotonic() - began) / request.seconds if request.seconds else 1.0,
                "size": scenes.size / _MOST_BYTES,
            }
            limit = max(used, key=used.__getitem__)
            if used[limit] >= 1 and not missing and len(scenes) < len(wanted):
                return limit
            share = min(used[limit], 1 - len(missing) / len(needed))
            report(f"{_settings_text(len(scenes))} so far", max(share, len(scenes) / len(wanted)))
    return ""


def _grid_text(grid: Grid) -> str:
    texts = [
        f"{SYMBOLS[name]} = {', '.join(f'{value:g}' for value in values)}"
        for name, values in grid.items()
        if len(values) > 1
    ]
    return "; ".join(texts) or "no slider"


def _settings_text(count: int) -> str:
    return f"{count:,} {'setting' if count == 1 else 'settings'}"
