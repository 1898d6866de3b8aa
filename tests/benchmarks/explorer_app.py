"""An Explorer alone, for `panel serve`."""

from bilinred.dashboard import Explorer

if __name__.startswith("bokeh_app"):
    Explorer().servable()
