"""The page fits a projector, and nothing hides what a visitor needs."""

from bilinred.dashboard.state.address import read_address, write_address
from bilinred.dashboard.state.catalog import CATALOG
from bilinred.dashboard.state.choices import opening
from bilinred.dashboard.state.typed import LABELS
from tests.browser.test_lessons import GO_TO

SMALL = "nodes=4&order=3&gamma=0.3"
HIDDEN_BUTTONS = """help => {
    const own = help.getBoundingClientRect(), page = help.getRootNode().host.getRootNode()
    const all = [...page.querySelectorAll("[id]")].flatMap((part) => [...(part.shadowRoot ?? part).querySelectorAll("button")])
    const overlaps = (box) => box.width && box.left < own.right && own.left < box.right && box.top < own.bottom && own.top < box.bottom
    return all.filter((button) => overlaps(button.getBoundingClientRect())).map((button) => button.ariaLabel ?? button.textContent)
}"""


def faults_at(tab, query):
    address = write_address(read_address(query)[0])
    tab.page.evaluate(GO_TO, address)
    tab.page.wait_for_function(
        "([bar, address]) => bar.dataset.address == address",
        arg=[tab.status.element_handle(), address],
    )
    tab.settle()
    faults = {
        "warns": tab.status.get_attribute("data-tone"),
        "overflows": tab.overflows("Height") or tab.overflows(),
        "sidebar": tab.page.locator("aside").evaluate("e => e.scrollHeight > e.clientHeight"),
    }
    return [name for name, found in faults.items() if found]


def test_every_model_and_every_tab_fits(visit):
    tab = visit(SMALL).settle()
    queries = [f"model={name}" for name in (*CATALOG, *LABELS)]
    queries += [f"model=equation&view={view}" for view in opening("equation").views]
    queries += ["model=convection_diffusion&view=parameters", "model=thermal_block&view=parameters"]
    queries += [f"{SMALL}&pins=birka,2,,0.2_tbirka,4,2,0.2", f"{SMALL}&method=all"]
    assert not {query: faults for query in queries if (faults := faults_at(tab, query))}
    assert faults_at(tab, "method=all") == ["warns"]


def test_no_help_covers_a_button(visit):
    tab = visit(SMALL).settle()
    help = tab.page.locator(".help:popover-open")
    for anchor in [
        *tab.page.locator(".info:visible").all(),
        tab.button("Pin run"),
        tab.button("step(t)"),
    ]:
        anchor.hover()
        assert help.evaluate(HIDDEN_BUTTONS) == []
        tab.page.mouse.move(0, 0)
        help.wait_for(state="hidden")


def test_a_message_stands_by_its_field_in_a_phones_drawer_and_the_box_grows(visit):
    tab = visit("model=equation", size=(390, 760)).settle()
    tab.page.get_by_role("button", name="Open drawer").click()
    box, text = tab.field("Equations"), "a = 1\n" * 7 + "x' = -x + (u\ny = x"
    box.fill(text)
    problem = tab.page.locator(".problem")
    problem.wait_for()
    tab.type("Truncation index N", "2")
    tab.settle(terms=2)
    assert box.input_value() == text and tab.is_in_view(problem)
    assert box.evaluate("e => e.scrollHeight <= e.clientHeight")


def test_the_status_offers_a_better_setting_in_one_click(visit):
    tab = visit("order=6").settle()
    tab.status.get_by_role("button", name="Try ").click()
    tab.settle(gamma=0.33).says("The output is 0.7")
    assert not tab.overflows("Height")
