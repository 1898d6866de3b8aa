"""The page, for `panel serve`, with a doubt about the model and another about every norm."""

from bilinred.dashboard import build
from bilinred.dashboard.views.live import tasks as live_tasks
from bilinred.dashboard.workers import tasks
from tests.browser import doubting_tasks

if __name__.startswith("bokeh_app"):
    tasks.facts, live_tasks.trace = doubting_tasks.facts, doubting_tasks.trace
    build().servable()
