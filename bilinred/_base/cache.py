"""Work done once per model, kept for the few models used last."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from bilinred._base.system import BilinearSystem

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])

_MODELS_KEPT = 6
# The bases of a model take memory in proportion to its states.
_STATES_KEPT = 60_000
# Work on a system this small is cheap, and reduced models must not push out full ones.
_SMALL = 64

_lock = threading.Lock()
_caches: OrderedDict[str, tuple[int, dict[Any, Any]]] = OrderedDict()


def per_model(function: Function) -> Function:
    """Cache `function(system, *arguments)`, and share it between systems with equal matrices."""
    return _cached(function, _shared_cache)


def per_object(function: Function) -> Function:
    """Cache it in that very system, for the many that a computation makes."""
    return _cached(function, _own_cache)


def is_cached(function: Callable[[BilinearSystem], Any], system: BilinearSystem) -> bool:
    """Tell whether a `per_model` function has cached its result for this system."""
    return (function,) in _shared_cache(system)


def transient(system: BilinearSystem) -> BilinearSystem:
    """Let this system keep its own work, so that it pushes no other model out of the cache."""
    vars(system)["_is_transient"] = True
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
        _caches.clear()


def _cached(function: Callable[..., Any], cache_of: Callable[[BilinearSystem], dict]) -> Any:
    @wraps(function)
    def cached(system: BilinearSystem, *arguments: Any) -> Any:
        cache, key = cache_of(system), (cached, *arguments)
        if key not in cache:
            # A second thread waits for the first one's result. A cancelled call leaves none.
            with cache.setdefault(("lock", key), threading.RLock()):
                if key not in cache:
                    cache[key] = function(system, *arguments)
        return cache[key]

    return cached


def _own_cache(system: BilinearSystem) -> dict[Any, Any]:
    return vars(system).setdefault("_cache", {})


def _shared_cache(system: BilinearSystem) -> dict[Any, Any]:
    if system.n <= _SMALL or "_is_transient" in vars(system):
        return _own_cache(system)
    key = system._fingerprint
    with _lock:
        _, cache = _caches.setdefault(key, (system.n, {}))
        _caches.move_to_end(key)
        while len(_caches) > 1 and (
            len(_caches) > _MODELS_KEPT or sum(n for n, _ in _caches.values()) > _STATES_KEPT
        ):
            _caches.popitem(last=False)
    return cache
