import math
from unittest.mock import Mock

import pytest
from panel.util import edit_readonly

from bilinred.dashboard.state.choices import opening
from bilinred.dashboard.views.live import controls


@pytest.fixture
def tools(monkeypatch):
    """The scrubber after redraws with 4 steps and then 19."""
    monkeypatch.setattr(controls, "_ECHO_SECONDS", math.inf)
    session = Mock(choices=opening())
    tools = controls.Toolbar(session)

    def redraw():
        session.drawing = True
        tools.show()
        session.drawing = False

    session.redraw = redraw
    for steps in (4, 19):
        session.picture.extras = {"steps": steps}
        redraw()
    return tools


def test_an_echo_of_an_earlier_redraw_starts_no_replay(tools):
    tools._scrubber.value = 4
    assert tools._scrubber.value == 19
    tools.session.change.assert_not_called()


def test_a_visitor_is_followed_at_once_or_on_release(tools):
    tools._scrubber.value = 7
    tools.session.change.assert_called_with({"step": 7})
    with edit_readonly(tools._scrubber):
        tools._scrubber.param.update(value=4, value_throttled=4)
    tools.session.change.assert_called_with({"step": 4})
