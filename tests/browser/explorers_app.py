"""A host with two Explorers, a query, a theme and a figure of its own, for `panel serve`."""

import threading

import panel as pn
from bokeh.plotting import figure

import bilinred as br
from bilinred.dashboard import Explorer

if __name__.startswith("bokeh_app"):
    system = br.models.burgers(5)
    one = Explorer(system, order=4, compare={"<i>POD</i>": br.balanced_truncation(system, 2, 2)})
    two = Explorer("heat", order=3, width=1100, height=700)
    order = pn.widgets.IntInput.from_param(one.param.order, name="Host order")
    later = pn.widgets.Button(name="From a thread")
    later.on_click(lambda _: threading.Thread(target=setattr, args=(one, "order", 7)).start())
    told = pn.bind(lambda result: f"Host has {result and result.order} states", one.param.result)
    own = figure(height=100, name="own", stylesheets=[":host { --bk-background-fill-color: red }"])
    own.line([0, 1], [0, 1])
    pn.Column(
        pn.Row(order, later, told, pn.pane.HTML('<p id="waiting">$$x$$</p>')),
        pn.Column(one, width=700, height=650, css_classes=["one"]),
        pn.Column(two, css_classes=["two"]),
        own,
    ).servable(title="Host")
