import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import bilinred
from bilinred.dashboard.workers import pool as pool_module
from bilinred.dashboard.workers import queues
from bilinred.dashboard.workers.jobs import Need, Wants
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


def test_work_ahead_waits_for_an_idle_server_and_leaves_a_core_free(pool):
    def running():
        return [worker.job for worker in pool._queues.workers if worker.job]

    busy, idle = visitor(pool), Wants(pool, print, Need.NEXT)
    needed = busy(chores.endless, 0)
    first, _ = (idle(chores.endless, k) for k in (1, 2))
    until(lambda: needed.value)
    assert running() == [needed]
    busy.settle()
    busy.stop()
    until(lambda: running() == [first])
    assert finished(visitor(pool)(chores.process_id, 1)).done
    assert running() == [first]


def test_work_ahead_that_a_move_needs_stops_waiting(pool):
    visitor(pool)(chores.endless, 0)
    spare = Wants(pool, print, Need.NEXT)(chores.process_id, 0)
    assert visitor(pool)(chores.process_id, 0) is spare
    assert finished(spare).done and spare.niceness == 0


def test_work_ahead_makes_way_for_moves_and_then_starts_again(pool):
    ahead = Wants(pool, print, Need.NEXT)(chores.endless, 0)
    until(lambda: ahead.value)
    busy = visitor(pool)
    moves = [busy(chores.endless, k) for k in (1, 2)]
    until(lambda: all(job.value for job in moves))
    assert len(pool._queues.workers) == 2 and ahead.pending and not pool.is_crowded
    ahead.value = None
    busy.settle()
    busy.stop()
    until(lambda: ahead.value)


def test_a_lesson_is_prepared_last_and_does_not_hold_up_the_next_move(pool):
    visitor(pool)(chores.process_id, 0)
    lesson = Wants(pool, print, Need.SOMETIME)(chores.endless, 0)
    first = Wants(pool, print, Need.NEXT)(chores.process_id, 1)
    until(lambda: lesson.value)
    assert first.done and lesson.niceness == 19
    assert finished(Wants(pool, print, Need.NEXT)(chores.process_id, 2)).done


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
    until(lambda: not any(worker.job for worker in pool._queues.workers))
    assert psutil.pid_exists(worker)


def test_long_jobs_do_not_stall_other_visitors(pool):
    hog = visitor(pool)
    jobs = [hog(chores.endless, k, background=k > 1) for k in range(8)]
    assert finished(visitor(pool)(chores.chatty)).value == "quiet"
    assert all(job.pending for job in jobs)


def test_the_later_jobs_of_an_older_move_go_first(pool, monkeypatch):
    monkeypatch.setattr(queues, "_QUICK_SECONDS", 1000)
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
    job = wants(chores.unresponsive)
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


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_worker_that_dies_of_another_cause_does_not_blame_memory(pool):
    jobs = [visitor(pool)(chores.end_with, status) for status in (3, -signal.SIGTERM)]
    exited, signalled = (finished(job).error for job in jobs)
    assert "crashed (exit status 3)" in exited
    assert f"crashed ({signal.strsignal(signal.SIGTERM)})" in signalled
    assert "memory" not in exited + signalled


def test_a_worker_that_cannot_start_says_so(tmp_path, monkeypatch, capfd):
    (tmp_path / "numpy.py").write_text("raise ImportError('a broken installation')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    pool = pool_module.Pool(2)
    error = finished(visitor(pool)(chores.chatty)).error
    pool.close()
    assert "No process could be started (exit status 1)" in error
    assert "a broken installation" in capfd.readouterr().err


def test_a_package_installed_beside_bilinred_cannot_shadow_the_standard_library(tmp_path):
    """The folder stands for a site-packages with enum34. Workers must run its copy of bilinred."""
    shutil.copytree(Path(bilinred.__file__).parent, tmp_path / "bilinred")
    (tmp_path / "enum.py").write_text("raise ImportError('not the standard enum')")
    (tmp_path / "where.py").write_text("def where():\n import bilinred; return bilinred.__file__")
    server = """if True:
        import enum, sys, threading
        sys.path.insert(0, sys.argv[1])
        from bilinred.dashboard.workers import jobs, pool
        from where import where
        ended = threading.Event()
        job = jobs.Wants(pool.shared_pool(), ended.set)(where)
        ended.wait(60)
        print(job.error or job.value)
    """
    printed = subprocess.check_output([sys.executable, "-c", server, tmp_path], text=True)
    assert printed.strip() == str(tmp_path / "bilinred" / "__init__.py")


def test_the_listeners_hear_when_a_marked_job_is_late(pool, monkeypatch):
    monkeypatch.setattr(pool_module, "_LATE_SECONDS", 0.0)
    heard = threading.Event()
    plain = visitor(pool)(chores.endless, 0)
    until(lambda: plain.value)
    marked = Wants(pool, heard.set)(chores.silent)
    assert heard.wait(60)
    assert marked.late and marked.pending and not plain.late


def test_no_work_ahead_starts_while_a_class_is_moving(pool, monkeypatch):
    monkeypatch.setattr(pool_module, "_CLASS_SECONDS", 1000)
    students = [visitor(pool) for _ in range(11)]
    for key, student in enumerate(students):
        assert not pool.serves_a_class
        finished(student(chores.process_id, key))
    ahead = Wants(pool, print, Need.NEXT)(chores.process_id, "ahead")
    assert pool.serves_a_class and finished(students[0](chores.process_id, "move")).done
    assert ahead in pool._queue
    monkeypatch.setattr(pool_module, "_CLASS_SECONDS", 0)
    assert finished(ahead).done
