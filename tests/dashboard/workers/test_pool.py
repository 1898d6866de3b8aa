import os
import threading
import time

import psutil
import pytest

from bilinred.dashboard.workers import lanes
from bilinred.dashboard.workers import pool as pool_module
from bilinred.dashboard.workers.jobs import Wants
from tests.dashboard.workers import chores


@pytest.fixture
def pool():
    pool = pool_module.Pool(2)
    yield pool
    pool.close()


def visitor(pool):
    return Wants(pool, threading.Event().set)


def until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def finished(job):
    until(lambda: not job.pending)
    return job


def test_identical_work_is_done_once_and_kept_within_a_bound(pool, monkeypatch):
    first, second = (visitor(pool)(chores.process_id, 1) for _ in range(2))
    assert (
        finished(first).value == finished(second).value == visitor(pool)(chores.process_id, 1).value
    )
    monkeypatch.setattr(pool_module, "_CACHE_BYTES", 5000)
    for key in (2, 3, 4):
        finished(visitor(pool)(chores.process_id, key))
    assert finished(visitor(pool)(chores.process_id, 1)).value != first.value


def test_a_shared_job_runs_until_its_last_visitor_leaves(pool):
    one, two = visitor(pool), visitor(pool)
    job = one(chores.endless, 0)
    assert two(chores.endless, 0) is job
    one.settle(), two.settle()
    worker = until(lambda: job.value)
    one.settle()
    job.progress = None
    until(lambda: job.progress)
    two.settle()
    until(lambda: not any(worker.job for worker in pool._lanes.workers))
    assert psutil.pid_exists(worker)


def test_long_jobs_do_not_stall_other_visitors(pool):
    hog = visitor(pool)
    jobs = [hog(chores.endless, k, background=k > 1) for k in range(8)]
    assert finished(visitor(pool)(chores.chatty)).value == "quiet"
    assert all(job.pending for job in jobs)


def test_the_later_jobs_of_an_older_move_go_first(pool, monkeypatch):
    monkeypatch.setattr(lanes, "_QUICK_SECONDS", 1000)
    older, newer, *hogs = (visitor(pool) for _ in range(4))
    for wants in (older, newer):
        time.sleep(0.02)
        wants.resume()
    for key, hog in enumerate(hogs):
        job = hog(chores.endless, key)
        hog.settle()
        until(lambda job=job: job.value)
    assert not pool.is_crowded
    first_asked, last_asked = newer(chores.process_id, 1), older(chores.process_id, 2)
    assert pool.is_crowded
    hogs[0].stop()
    assert finished(last_asked).value[1] <= finished(first_asked).value[1]


@pytest.mark.skipif(not hasattr(os, "nice"), reason="needs process priorities")
def test_sweeps_run_at_a_lower_priority(pool):
    assert finished(visitor(pool)(chores.niceness, background=True)).value == 19


def test_a_job_that_ignores_its_cancellation_is_killed(pool, monkeypatch):
    monkeypatch.setattr(pool_module, "_CANCEL_SECONDS", 0.1)
    wants = visitor(pool)
    job = wants(chores.deaf)
    wants.settle()
    worker = until(lambda: job.value)
    wants.stop()
    until(lambda: not psutil.pid_exists(worker))


def test_a_lost_worker_gives_a_message_and_the_next_try_works(pool):
    wants = visitor(pool)
    job = wants(chores.endless, 0)
    wants.settle()
    psutil.Process(until(lambda: job.value)).kill()
    assert "killed" in finished(job).error
    assert "out of memory" in finished(wants(chores.greedy)).error
    wants.settle()
    wants.resume()
    again = wants(chores.endless, 0)
    assert until(lambda: again.value)


def test_the_listeners_hear_when_a_marked_job_is_late(pool, monkeypatch):
    monkeypatch.setattr(pool_module, "_LATE_SECONDS", 0.0)
    heard = threading.Event()
    plain = visitor(pool)(chores.endless, 0)
    until(lambda: plain.value)
    marked = Wants(pool, heard.set)(chores.silent)
    assert heard.wait(60)
    assert marked.late and marked.pending and not plain.late
