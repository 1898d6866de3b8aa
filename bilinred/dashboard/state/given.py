"""Reduced models that were made elsewhere, and are shown beside the page's own as pinned runs."""

from dataclasses import dataclass

import numpy as np

import bilinred as br
from bilinred._base.progress import report
from bilinred._base.system import require_same_ports
from bilinred._base.warnings import collecting
from bilinred._files.formats.variables import Budget
from bilinred._files.loading import VariablesError, load_bytes
from bilinred._reduction.projecting import as_result
from bilinred.dashboard.state.catalog import Entry, Model
from bilinred.dashboard.state.limits import MAX_UPLOAD_UNPACKED_BYTES
from bilinred.dashboard.state.parameters import Parameter, centred
from bilinred.dashboard.state.uploads import Contents


@dataclass(frozen=True)
class GivenModel:
    """To a view it is a `Setting`: it has a name, and `run` returns its result.

    It is shown `beside` the full model of that name, and centred on that one's `parameters`.
    `source` is the Python that gives it, and `id` that under which the browser keeps its files.
    """

    label: str
    model: Model
    beside: str
    source: str
    id: str = ""
    color: int = 0
    parameters: tuple[Parameter, ...] = ()

    def run(self, system: br.BilinearSystem) -> br.Reduction:
        reduced = self.model.build()
        if count := len(self.parameters):
            reduced = centred(br.ParametricSystem.from_bilinear(reduced, count), self.parameters)
        return as_result(reduced, "given")

    def misfit(self, entry: Entry) -> str:
        """Return why it cannot stand for the model of this entry, or nothing."""
        B, C = np.zeros((1, len(entry.presets[0]))), np.zeros((entry.outputs, 1))
        ports = br.BilinearSystem([[0.0]], None, B, C, dt=entry.dt)
        try:
            reduced = require_same_ports(ports, f"“{self.label}”", self.model.build())
            if entry.parameters:
                br.ParametricSystem.from_bilinear(reduced, len(entry.parameters))
        except br.InputError as error:
            return (
                f"{error} The parameters count as the first inputs."
                if entry.parameters
                else str(error)
            )
        return ""

    def __str__(self) -> str:
        return self.label


# What a picture shows a run of.
Recipe = br.Setting | GivenModel


def read_reduced(files: Contents) -> tuple[Model, bool, str]:
    """Return the model in these files, whether they hold it with parameters, and any warning."""
    report("Reading the file")
    with collecting() as caught:
        try:
            loaded = load_bytes(dict(files), None, None, Budget(MAX_UPLOAD_UNPACKED_BYTES))
        except VariablesError as error:
            raise br.InputError(f"{error} Here the matrices need their usual names.") from None
    return Model.of(loaded.system), loaded.parametric is not None, " ".join(map(str, caught))
