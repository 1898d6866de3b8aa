from bilinred.dashboard.workers.jobs import Wants


class Pool:
    """Runs nothing, and keeps the jobs that somebody waits for."""

    def __init__(self):
        self.jobs = {}

    def join(self, job, listener):
        return self.jobs.setdefault(job.key, job)

    def leave(self, job, listener):
        self.jobs.pop(job.key, None)

    def finished(self, key):
        return None

    @property
    def is_idle(self):
        return not self.running()

    def running(self):
        return [job.arguments[0] for job in self.jobs.values() if job.pending]


def test_spare_jobs_run_one_at_a_time_and_give_way():
    pool = Pool()
    wants = Wants(pool, print)

    def redraw(needed):
        job = wants(abs, needed)
        spares = [wants.spare(abs, value) for value in (1, 2)]
        wants.settle()
        return job, spares

    job, _ = redraw(10)
    assert pool.running() == [10]
    job.done = True
    _, spares = redraw(10)
    assert pool.running() == [1]
    spares[0].done = True
    redraw(10)
    assert pool.running() == [2]
    _, spares = redraw(11)
    assert pool.running() == [11]
    assert spares[0].done


def test_no_spare_job_starts_while_another_visitor_waits():
    pool = Pool()
    Wants(pool, print)(abs, 10)
    Wants(pool, repr).spare(abs, 1)
    assert pool.running() == [10]
