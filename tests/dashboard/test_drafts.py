"""What a visitor typed stays until they change it, and a worker reads it."""

import json

import pytest

from bilinred.dashboard._page import add_parts
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state import typed
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.views.lookup import compose_or_refuse

GOOD, SLIP = "x' = -x + x^2 + u\ny = x", "x' = -x + (x^2 + u\ny = x"


class Page:
    """A session that is driven as the browser does."""

    def __init__(self, address, query=""):
        self.session, self.sent = Session(read_address(address)[0], [], compose_or_refuse), 0
        add_parts(self.session, query)
        self.session.start()
        self.settle()

    def settle(self):
        assert self.session.wait(lambda: self.session.is_settled, 120)

    def move(self, name, value=None, part="sidebar", settle=True):
        self.sent += 1
        message = {"name": name, "value": value, "number": self.sent, "finished": True}
        self.session.component._receivers[part](message)
        if settle:
            self.settle()

    def field(self, name):
        controls = json.loads(self.session.component.sidebar)["controls"]
        [one] = [control for control in controls if control["name"] == name]
        return one.get("typed", one["value"]), one.get("problem", "")


@pytest.fixture
def unread_here(monkeypatch):
    """Only the examples may be read in this process."""

    def read(text):
        assert text in typed.EXAMPLES["equation"].values()
        return original(text)

    original = typed._of_equations
    monkeypatch.setattr(typed, "_of_equations", read)


def test_an_equation_with_a_slip_outlasts_other_moves_and_other_models(unread_here):
    page = Page("model=equation")
    page.move("text", GOOD)
    page.move("text", SLIP)
    for name, value in (("order", 1), ("model", "matrices"), ("model", "equation")):
        page.move(name, value)
    text, problem = page.field("text")
    assert text == SLIP and "▸" in problem and page.session.choices.text == GOOD
    assert json.loads(page.session.component.plots)["dimmed"]
    page.move("Examples", "Duffing")
    assert page.field("text") == (typed.EXAMPLES["equation"]["Duffing"], "")


def test_the_text_of_an_address_is_read_by_a_worker_too(unread_here):
    query = "model=equation&text=x'=-3x-x^3%2Bu;y=x&order=1&degree=5"
    choices = Page("model=equation", query).session.choices
    assert (choices.order, choices.handle.n) == (1, 5)
    assert Page("model=equation", "model=equation&text=x'=(").field("text")[0] == "x'=("


@pytest.mark.parametrize("bad", ["sin(2t", "sni(t)", "1/t", "log(t)", "sin(2000t)"])
def test_a_refused_input_stays_in_its_field_and_the_picture_stays_too(bad):
    page = Page("model=heat&grid=4&order=3")
    page.move("u1", bad)
    page.move("u2", "sin(20t)/t")
    assert page.field("u1")[0] == bad and page.field("u1")[1] and page.field("u2")[1] == ""
    assert page.session.choices.inputs[:2] == ("e^-t", "sin(20t)/t")
    assert page.session.picture.drawings["response"].named[-1].number < 1
    page.move("decaying")
    assert page.field("u1") == ("e^-t", "")


def test_a_refused_number_goes_when_its_slider_moves_and_a_pin_takes_the_newest():
    page = Page("nodes=4&order=3")
    page.move("order", "99")
    assert page.field("order") == (
        "99",
        "Reduced order r must be a whole number from 1 to 20, not “99”.",
    )
    for order in (4, 5, 6):
        page.move("order", str(order), settle=False)
        page.move("Pin run", part="toolbar", settle=False)
    page.settle()
    assert page.field("order") == (6, "")

    def colours():
        return {one.name: one.color for one in page.session.picture.drawings["errors"].named}

    before = colours()
    page.move("Unpin", "0", "toolbar")
    assert [pin.order for pin in page.session.choices.pins] == [5, 6]
    assert colours().items() < before.items()
    address = json.loads(page.session.component.status)["address"]
    assert read_address(address)[0] == page.session.choices
