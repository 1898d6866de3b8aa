"""Requests on their way to a worker. A user's model goes with the first, and stays there.

Both ends of a pipe see the same models in the same order, so both know which are still held.
"""

import pickle
from typing import IO, Any

from bilinred._base.cache import keep
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.limits import MAX_ORDER

_MODELS_HELD = 4


class RequestWriter(pickle.Pickler):
    """Writes one request. `held` are the names of the models that the worker has."""

    def __init__(self, pipe: IO[bytes], held: dict[str, Any]) -> None:
        super().__init__(pipe, pickle.HIGHEST_PROTOCOL)
        self._held = held

    def persistent_id(self, value: Any) -> Any:
        # Reduced models are small and many, and would push the full ones out.
        if not isinstance(value, Model) or value.system is None or value.n <= MAX_ORDER:
            return None
        system = None if value.name in self._held else value.system
        keep(self._held, value.name, None, _MODELS_HELD)
        return value.name, system


class RequestReader(pickle.Unpickler):
    """Reads one request. `held` has the worker's models by their names."""

    def __init__(self, pipe: IO[bytes], held: dict[str, Model]) -> None:
        super().__init__(pipe)
        self._held = held

    def persistent_load(self, sent: Any) -> Model:
        name, system = sent
        model = self._held[name] if system is None else Model(name, (), system)
        return keep(self._held, name, model, _MODELS_HELD)
