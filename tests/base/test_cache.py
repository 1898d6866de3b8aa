import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import bilinred as br
from bilinred._base.cache import per_model


def test_threads_and_equal_models_share_one_computation_per_argument():
    calls, together = [], threading.Barrier(4)

    @per_model
    def work(system, count):
        calls.append(count)
        return [br.h2_norm(system, count)]

    def ask(count):
        system = br.models.heat(9)
        together.wait()
        return work(system, count)

    with ThreadPoolExecutor(4) as executor:
        first, again, second, _ = executor.map(ask, [1, 1, 2, 2])
    assert sorted(calls) == [1, 2]
    assert first is again and first < second


def test_a_cancelled_computation_is_tried_again():
    outcomes, system = iter([KeyboardInterrupt, None]), br.models.heat(2)

    @per_model
    def work(system):
        if failure := next(outcomes):
            raise failure
        return system.n

    with pytest.raises(KeyboardInterrupt):
        work(system)
    assert work(system) == work(system) == 4
