from bilinred.dashboard.state.address import write_address
from bilinred.dashboard.state.choices import opening
from bilinred.dashboard.state.lessons import lesson_choices, lessons
from tests.browser.driver import until


def test_every_lesson_can_be_walked(visit):
    tab = visit().settle()
    for name, lesson in lessons().items():
        tab.click("Lessons")
        tab.click(lesson.title)
        for number, page in enumerate(lesson.pages, 1):
            if number > 1:
                tab.page.keyboard.press("PageDown")
            at = {"lesson": name, "page": number if number > 1 else None}
            if name == "heat":  # its 36 runs at n = 10,000 take a minute; the first points will do
                tab.settle("working", **at).page.get_by_text("Time per iteration on").wait_for()
                until(lambda: len(tab.dots("order_times", "TB-IRKA, N = 2")))
            else:
                tab.settle(**at)
                assert tab.status.get_attribute("data-tone") != "error"
                assert not page.claim or any(
                    c.isdigit() for c in tab.page.locator(".found").inner_text()
                )
            assert tab.status.get_attribute("data-address") == write_address(
                lesson_choices(opening(), name, number)
            )
            assert page.question in tab.page.locator(".lesson").inner_text()
    tab.slider("Reduced order r").press("PageUp")
    tab.settle(page=None, order=12).click("Next")
    tab.settle(page=2).slide("Reduced order r", -1)
    tab.settle(order=11)
    assert "your settings" in tab.page.locator(".found").inner_text()
    tab.click("Close")
    tab.settle(lesson=None)
