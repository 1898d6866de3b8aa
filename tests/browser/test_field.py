import numpy as np

import bilinred as br
from tests.browser.driver import until


def test_the_film_plays_without_the_server_and_keeps_its_frame(visit):
    tab = visit("nodes=8&order=4&view=field").settle()
    x = br.simulate_states(br.models.burgers(8), "e^-t", [0, 2])[-1, :8]
    sent = []
    cdp = tab.context.new_cdp_session(tab.page)
    cdp.send("Network.enable")
    cdp.on(
        "Network.webSocketFrameSent", lambda event: sent.append(event["response"]["payloadData"])
    )
    tab.slider("Time t").fill("50")
    until(lambda: np.allclose(tab.line("full_field", "Full model"), x, atol=1e-4))
    assert tab.source("response.rules")["x"] == [2]
    assert "t = 2" in tab.caption("v, full model")
    tab.click("Play")
    until(lambda: tab.source("response.rules")["x"] != [2])
    tab.click("Pause")
    assert not [text for text in sent if "ColumnData" in text or '"time"' in text]

    tab.slider("Time t").fill("50")
    before = tab.line("reduced_field", "TB-IRKA")
    tab.slide("Reduced order r", 4)
    tab.settle(order=8)
    until(lambda: abs(tab.line("reduced_field", "TB-IRKA") - x).max() < abs(before - x).max() / 2)
    assert not tab.overflows("Height")


def test_a_plate_plays_as_an_image(visit):
    tab = visit("model=heat&grid=6&order=4&view=field").settle()
    until(lambda: np.any(tab.source("full_field.image")["image"]))
    tab.slider("Time t").fill("0")
    until(lambda: not np.any(tab.source("full_field.image")["image"]))
