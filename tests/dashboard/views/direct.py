"""Views composed in this process, with every job run at once."""

import inspect
from dataclasses import replace

import bilinred as br
from bilinred._base.warnings import accuracy_warnings, collecting
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.takeaways.offers import offers
from bilinred.dashboard.views.lookup import compose
from bilinred.dashboard.workers.jobs import Job, job_key
from bilinred.dashboard.workers.tasks import facts

_done = {}


def runner(errors, warnings=None):
    """Return a `want` that notes its jobs' `errors`. `warnings` adds one to each task named."""

    def want(task, *arguments, background=False, start=True):
        key = job_key(task, arguments)
        if not (start or key in _done):
            return Job(None, task, ())
        if key not in _done:
            job = Job(key, task, arguments)
            try:
                with collecting() as caught:
                    job.value, job.done = drain(task(*arguments)), True
                job.warnings = accuracy_warnings(caught)
            except br.BilinredError as error:
                job.error = str(error)
            _done[key] = job
        job = _done[key]
        if job.error:
            errors.append(job.error)
        if task.__name__ in (warnings or {}):
            job = replace(job, warnings=(warnings[task.__name__],))
        return job

    return want


def picture_of(choices, warnings=None):
    """Return the picture, and the errors of its jobs."""
    errors = []
    return compose(choices, runner(errors, warnings))[1], errors


def offers_of(choices, picture):
    """Return the models that can be downloaded beside this picture."""

    def want(task, *arguments):
        return Job(None, task, arguments, value=task(*arguments))

    return offers(choices, facts(choices.handle), picture, want)


def drain(value):
    while inspect.isgenerator(value):
        try:
            next(value)
        except StopIteration as end:
            return end.value
    return value


def view(address, upload=None):
    choices, problems = read_address(address, upload)
    assert not problems
    picture, errors = picture_of(choices)
    assert not errors
    return choices, picture
