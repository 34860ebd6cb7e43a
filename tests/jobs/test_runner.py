import subprocess
import sys
import time

import psutil
import pytest

from hlr_explorer.jobs.job import Job
from hlr_explorer.jobs.runner import Runner
from tests.jobs import tasks


@pytest.fixture(scope="module")
def runner():
    runner = Runner()
    yield runner
    runner.close()


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def finished(runner, *call):
    job = runner.submit(Job(*call))
    assert job.wait(60)
    return job


def started(runner, task):
    job = runner.submit(Job(task))
    until(lambda: job.reports)
    return job


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_jobs_report_in_order_from_one_warm_process_that_is_not_ours(runner):
    first, second = finished(runner, tasks.count, 3), finished(runner, tasks.count, 0)
    assert (first.status, first.reports) == ("done", [0, 1, 2])
    assert first.result == second.result != psutil.Process().pid


def test_a_result_is_kept_before_anyone_hears_that_the_job_is_done(runner):
    kept = []
    job = Job(tasks.count, 0, keep=lambda result: kept.append((result, job.active)))
    assert runner.submit(job).wait(60)
    assert kept == [(job.result, True)]


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (tasks.refuse, "No such column."),
        (tasks.exhaust_memory, "out of memory"),
        (lambda: 0, "Unexpected"),
    ],
)
def test_a_failure_is_explained_and_the_next_job_runs(runner, task, message):
    job = finished(runner, task)
    assert job.status == "failed"
    assert message in job.error
    assert finished(runner, tasks.count, 0).status == "done"


def test_a_stopped_job_keeps_its_reports_and_the_worker_stays_warm(runner):
    job = started(runner, tasks.chatter)
    job.stop()
    reports = list(job.reports)
    after = finished(runner, tasks.count, 2)
    assert (job.status, job.reports) == ("stopped", reports)
    assert (after.reports, after.result) == ([0, 1], reports[0])


def test_stop_ends_even_work_that_never_reports(runner):
    job = started(runner, tasks.spin)
    job.stop()
    assert finished(runner, tasks.count, 0).status == "done"
    assert gone(job.reports[0])


def test_jobs_wait_their_turn_and_a_stopped_one_never_runs(runner):
    first = started(runner, tasks.chatter)
    second, third = (runner.submit(Job(tasks.count, 1)) for _ in range(2))
    assert [runner.ahead_of(job) for job in (first, second, third)] == [0, 1, 2]
    second.stop()
    assert runner.ahead_of(third) == 1
    first.stop()
    assert third.wait(60)
    assert (second.reports, third.reports) == ([], [0])


def test_a_killed_worker_fails_its_job_and_no_other(runner):
    job = started(runner, tasks.spin)
    waiting = runner.submit(Job(tasks.count, 1))
    psutil.Process(job.reports[0]).kill()
    assert waiting.wait(60)
    assert (job.status, waiting.status) == ("failed", "done")
    assert "ended unexpectedly" in job.error


def test_a_worker_killed_while_idle_is_replaced_unnoticed(runner):
    pid = finished(runner, tasks.count, 0).result
    psutil.Process(pid).kill()
    until(lambda: gone(pid))
    assert finished(runner, tasks.count, 0).status == "done"


def test_the_runner_knows_when_numba_compiles(runner):
    assert not runner.compiling
    job = started(runner, tasks.compile_something)
    until(lambda: runner.compiling)
    job.stop()


def test_a_busy_worker_does_not_outlive_a_killed_server(request):
    script = (
        "import os, sys, time; sys.path.append(os.getcwd())\n"
        "from hlr_explorer.jobs.runner import Job, Runner; from tests.jobs import tasks\n"
        "job = Runner().submit(Job(tasks.spin))\n"
        "while not job.reports: time.sleep(0.01)\n"
        "print(job.reports[0], flush=True); time.sleep(60)"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=request.config.rootpath) as server:
        worker = int(server.stdout.readline())
        server.kill()
    until(lambda: gone(worker))
