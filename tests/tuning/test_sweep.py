import math
import multiprocessing
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import bilinred as br
from bilinred._base.cache import forget_models

SYSTEM = br.models.burgers(14)
SETTINGS = [
    br.Setting("tbirka", 4, 2),
    br.Setting("birka", 999, gamma=0.3),
    br.Setting("birka", 4, gamma=0.3),
    br.Setting("balanced", 4, 2),
    br.Setting("subsystem", 4, 2),
]
YARDSTICKS = [br.H2Yardstick(gamma=0.2), br.OutputYardstick(["e^-t"], np.linspace(0, 4, 41))]


def assert_matches_a_plain_sweep(executor):
    for yardstick in YARDSTICKS:
        seen = []
        cells = br.sweep(SYSTEM, SETTINGS, yardstick, executor, seen.append)
        assert [cell.setting for cell in cells] == SETTINGS
        assert len(seen) == len(cells)
        assert [c.error for c in cells] == pytest.approx(
            [c.error for c in br.sweep(SYSTEM, SETTINGS, yardstick)]
        )


def test_arguments_of_the_wrong_type_are_named():
    with pytest.raises(br.InputError, match="settings must be a list"):
        br.sweep(SYSTEM, SETTINGS[0], YARDSTICKS[0])
    for yardstick in YARDSTICKS:
        with pytest.raises(br.InputError, match="system must be a BilinearSystem"):
            yardstick.measure("burgers")


def test_all_cells_share_the_yardstick_and_a_failure_costs_one_cell():
    cells = br.sweep(SYSTEM, SETTINGS, YARDSTICKS[0])
    assert cells[0].error == br.h2_error(SYSTEM, br.tbirka(SYSTEM, 4, 2).reduced, gamma=0.2)
    assert [cell.status == "failed" for cell in cells] == [False, True, False, False, False]
    assert (cells[1].error, cells[1].result) == (math.inf, None)
    assert "order must be" in cells[1].message


def test_on_threads_that_prepare_the_model_together():
    forget_models()
    with ThreadPoolExecutor(3) as executor:
        assert_matches_a_plain_sweep(executor)


def test_on_spawned_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_matches_a_plain_sweep(executor)


def test_on_a_dask_cluster():
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert_matches_a_plain_sweep(client.get_executor())


def test_a_lost_worker_costs_only_its_cell():
    class Flaky(ThreadPoolExecutor):
        def submit(self, function, system, setting, measure):
            if setting.method != "balanced":
                return super().submit(function, system, setting, measure)
            lost = Future()
            lost.set_exception(ConnectionError("worker died"))
            return lost

    with Flaky(1) as executor:
        cells = br.sweep(SYSTEM, SETTINGS, YARDSTICKS[0], executor)
    assert "worker died" in cells[3].message
    assert cells[2].status == "converged"


def test_a_yardstick_that_does_not_exist_is_refused_at_once():
    with pytest.raises(br.BilinredError, match="no H2 norm"):
        br.sweep(SYSTEM, SETTINGS, br.H2Yardstick())


@pytest.mark.parametrize("yardstick", YARDSTICKS, ids=str)
def test_a_suggestion_reaches_its_target_and_no_smaller_order_does(yardstick):
    found = br.suggest(SYSTEM, 0.03, yardstick)
    setting = found.cell.setting
    assert yardstick.measure(SYSTEM)(setting.run(SYSTEM).reduced) <= 0.03
    assert str(setting) in found.reason
    nothing = br.suggest(SYSTEM, 0.03, yardstick, max_order=setting.order - 1)
    assert nothing.cell is None
    assert nothing.reason.startswith("No setting")
