"""Tuning within ranges of the inputs, and a model with an integrator, on the page."""

from urllib.parse import urlencode

import bilinred as br
from bilinred._tuning.texts import output_error_text


def test_a_suggestion_within_ranges_is_shown_with_its_worst_input(visit):
    tab = visit("nodes=5&view=map&order=3").settle()
    tab.choose("Yardstick", "Worst output error within ranges")
    tab.settle(yardstick="inputs").type("Range of u", "1 to 0")
    tab.says("lower end first")
    tab.type("Range of u", "0 to 0.5")
    tab.settle(range1="0:0.5").click("Suggest")
    use = br.InputRangeYardstick([(0, 0.5)], 4)
    cell = br.suggest(br.models.burgers(5), 0.01, use).cell
    tab.settle(target=0.01).click("Use it")
    tab.says(f"the estimated worst error is {output_error_text(cell.error)} of the peak")
    tab.page.get_by_text("Response to the worst input within the ranges").wait_for()


def test_equations_with_an_integrator_open_with_a_shift(visit):
    tab = visit(urlencode({"model": "equation", "text": "a'' = u - a' - 0.2 a'^3; y = a"})).settle()
    tab.says("reduced with the shift α = 0.25")
    tab.click("More settings")
    tab.type("Shift α", "0")
    tab.says("set “Shift α” in “More settings” to 0.25")
