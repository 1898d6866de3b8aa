"""Stopping, leaving, lost workers and Ctrl-C."""

import signal

import psutil
import pytest

from tests.browser.driver import Server, until

# Minutes of work, in steps that stream.
SLOW = "model=heat&grid=50&method=birka&order=40&gamma=0.9&accelerate=false&second=false"


def test_stop_a_lost_worker_and_a_closed_tab(visit):
    with Server() as server:
        tab = visit(SLOW, url=server.url).settle("working")
        tab.page.get_by_text("Pole migration").wait_for()
        until(lambda: len(tab.dots("poles", "B-IRKA")))
        other = visit("nodes=6&order=4", url=server.url).settle()
        assert other.address()["model"] == "burgers"

        tab.click("Stop")
        tab.settle("stopped")
        until(lambda: not server.is_busy(), 15)
        tab.click("Resume")
        tab.settle("working")
        until(server.is_busy)
        for worker in server.workers():
            worker.kill()
        tab.says("was killed")
        other.slide("Reduced order r", 1)
        other.settle(order=5).says("Converged")
        tab.slide("Reduced order r", -1)
        tab.settle("working", order=39)
        until(server.is_busy)
        tab.close()
        until(lambda: not server.is_busy(), 15)
        assert "Traceback" not in server.log()


@pytest.mark.parametrize(
    ("command", "ending"), [(False, signal.SIGINT), (True, signal.SIGINT), (False, signal.SIGKILL)]
)
def test_no_process_outlives_the_server(visit, command, ending):
    with Server(command=command) as server:
        tab = visit(SLOW, url=server.url).settle("working")
        processes = [server.process, *server.workers()]
        assert len(processes) > 2
        server.process.send_signal(ending)
        server.process.wait(30)
        until(lambda: all(map(has_ended, processes)), 15)
        tab.faults.clear()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
