"""The bilinred dashboard: `panel serve app.py`."""

from bilinred.dashboard import build

build().servable()
