"""Your own Panel app around an Explorer: `panel serve examples/host_app.py`."""

import panel as pn

import bilinred as br
from bilinred import plots
from bilinred.dashboard import Explorer

system = br.models.fokker_planck(cells=120)
explorer = Explorer(system, order=6, terms=4)
order = pn.widgets.IntSlider.from_param(explorer.param.order)
method = pn.widgets.Select.from_param(explorer.param.method)


def report(result: br.Reduction | None) -> object:
    if result is None:
        return "Computing…"
    return pn.Column(f"{result.reduced.n} states: {result.status}.", plots.poles(system, result))


mine = pn.Column("## My course", order, method, pn.bind(report, explorer.param.result), width=330)
pn.Row(mine, explorer).servable(title="My course")
