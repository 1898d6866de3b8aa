import pytest

from bilinred.dashboard.session.pacing import Pacing


@pytest.fixture
def pacing():
    pacing = Pacing()
    assert pacing.delay(0, False, False) <= 0
    pacing.drew(0)
    return pacing


def test_a_lone_visitor_gets_a_picture_for_each_move_taken_up(pacing):
    pacing.touched(10)
    assert pacing.rest(10, False) <= 0
    assert pacing.take_up(10, False)
    assert pacing.delay(10.01, False, False) > 0
    assert not pacing.take_up(10.02, False)
    assert pacing.delay(10.03, True, False) > 0, "the whole picture may be about to come"
    assert pacing.delay(10.2, True, False) <= 0 < pacing.delay(10.2, False, False)
    pacing.drew(10.2)
    assert pacing.delay(10.21, True, False) > 0
    assert pacing.take_up(10.22, False)


@pytest.mark.parametrize(("crowded", "seconds"), [(False, 0.5), (True, 3)])
def test_old_plots_go_even_without_news(pacing, crowded, seconds):
    pacing.take_up(10, crowded)
    assert pacing.delay(10 + seconds, False, crowded) <= 0


def test_a_crowded_server_skips_what_a_drag_passes(pacing):
    assert pacing.take_up(9.9, False)
    for now in (10, 10.06, 10.12):
        pacing.touched(now)
        assert pacing.rest(now + 0.05, True) > 0
    assert pacing.rest(10.3, True) <= 0
    assert pacing.take_up(10.3, True)


def test_a_crowded_server_gives_fresh_news_time_to_be_overtaken(pacing):
    pacing.take_up(10, True)
    assert pacing.delay(10.1, True, True) > 0
    pacing.drew(11)
    assert pacing.delay(14, True, True) > 0
    assert pacing.delay(17, True, True) <= 0
