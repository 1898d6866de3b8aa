"""Work shared with the helper thread."""

import threading
import weakref

from bilinred._base.threads import single_blas_thread, two_core_map


class Factors:
    def solve(self, item):
        return 2 * item


def test_the_helper_is_never_the_last_to_hold_its_caller_s_objects():
    """SciPy frees an LU only on the thread that made it, so any other would leak it."""
    freed_on, factors = [], Factors()
    weakref.finalize(factors, lambda: freed_on.append(threading.current_thread()))
    with single_blas_thread:
        assert two_core_map(factors.solve, range(4), True) == [0, 2, 4, 6]
        del factors
    assert freed_on == [threading.current_thread()]
