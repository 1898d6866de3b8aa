"""Work done once per model, kept for the few models used last."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from bilinred._base.system import BilinearSystem

T = TypeVar("T")

_MODELS_KEPT = 6
# The bases of a model take memory in proportion to its states.
_STATES_KEPT = 60_000
# Work on a system this small is cheap, and reduced models must not push out full ones.
_SMALL = 64

_lock = threading.Lock()
_shelves: OrderedDict[str, tuple[int, dict[Any, Any]]] = OrderedDict()


def per_model(function: Callable[[BilinearSystem], T]) -> Callable[[BilinearSystem], T]:
    """Cache `function(system)`, sharing the result between systems with equal matrices."""

    @wraps(function)
    def cached(system: BilinearSystem) -> T:
        shelf = _shelf(system)
        if function not in shelf:
            shelf[function] = function(system)
        return shelf[function]

    return cached


def is_kept(function: Callable[[BilinearSystem], Any], system: BilinearSystem) -> bool:
    """Tell whether a `per_model` function has its answer for this system at hand."""
    return vars(function)["__wrapped__"] in _shelf(system)


def per_object(function: Callable[[BilinearSystem], T]) -> Callable[[BilinearSystem], T]:
    """Cache `function(system)` in that very system, for the many that a computation makes."""

    @wraps(function)
    def cached(system: BilinearSystem) -> T:
        own = vars(system).setdefault("_own_work", {})
        if function not in own:
            own[function] = function(system)
        return own[function]

    return cached


def transient(system: BilinearSystem) -> BilinearSystem:
    """Let this system keep its own work, so that it pushes no other model out of the cache."""
    vars(system).setdefault("_shelf", {})
    return system


def keep(recent: dict[Any, T], key: Any, value: T, limit: int) -> T:
    """Make `value` the newest entry, drop the oldest beyond `limit`, and return it."""
    with _lock:
        recent.pop(key, None)
        recent[key] = value
        if len(recent) > limit:
            del recent[next(iter(recent))]
    return value


def forget_models() -> None:
    """Empty the cache."""
    with _lock:
        _shelves.clear()


def _shelf(system: BilinearSystem) -> dict[Any, Any]:
    if system.n <= _SMALL or "_shelf" in vars(system):
        return vars(system).setdefault("_shelf", {})
    key = system._fingerprint
    with _lock:
        _, shelf = _shelves.setdefault(key, (system.n, {}))
        _shelves.move_to_end(key)
        while len(_shelves) > 1 and (
            len(_shelves) > _MODELS_KEPT or sum(n for n, _ in _shelves.values()) > _STATES_KEPT
        ):
            _shelves.popitem(last=False)
    return shelf
