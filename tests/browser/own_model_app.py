"""The whole page on a model in memory, for `panel serve`."""

import numpy as np

import bilinred as br
from bilinred.dashboard import build

if __name__.startswith("bokeh_app"):
    system = br.models.heat(grid=5).channel(3).starting_at(np.linspace(0, 2, 25))
    build(system, order=4, view="bode", compare={"Coarse": br.tbirka(system, 2, 2)}).servable()
