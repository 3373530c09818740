import multiprocessing
import os

import pytest

from studio.ui.tasks.progress import time_left
from studio.ui.tasks.runner import TaskRunner
from studio.ui.tasks.worker import Job
from tests.studio.ui import jobs
from tests.studio.ui.driving import PATIENCE


@pytest.fixture
def runner(qapp):
    before = set(multiprocessing.active_children())
    made = TaskRunner()
    yield made
    made.close()
    assert set(multiprocessing.active_children()) <= before


def worker_of(qtbot, runner):
    results = []
    runner.run(Job("Count", jobs.count, previews=True), results.append)
    qtbot.waitUntil(lambda: bool(results), timeout=PATIENCE)
    return results[0]


def cancel_once_started(qtbot, runner, function):
    with qtbot.waitSignal(runner.progressed, timeout=PATIENCE):
        runner.run(Job("Work", function), pytest.fail)
    with qtbot.waitSignal(runner.cancelled, timeout=PATIENCE):
        runner.cancel()


def test_jobs_report_from_another_process_that_outlives_a_cancel(qtbot, runner):
    heard = []
    runner.progressed.connect(lambda *report: heard.append(report))
    runner.previewed.connect(heard.append)
    worker = worker_of(qtbot, runner)
    assert heard == [("first", 1, 2), ("second", 1, 2), "rough"]
    assert worker != os.getpid()
    cancel_once_started(qtbot, runner, jobs.go_on)
    assert worker_of(qtbot, runner) == worker


def test_a_job_that_ignores_cancel_is_killed(qtbot, runner):
    worker = worker_of(qtbot, runner)
    cancel_once_started(qtbot, runner, jobs.hang)
    assert worker_of(qtbot, runner) != worker


def test_failures_come_back_in_plain_words_and_the_next_job_runs(qtbot, runner):
    failures = []
    for function in (jobs.refuse, jobs.break_down, jobs.die):
        with qtbot.waitSignal(runner.failed, timeout=PATIENCE) as failed:
            runner.run(Job("Work", function), pytest.fail)
        failures += failed.args
    refused, broken, died = failures
    assert (refused.message, refused.details) == ("<b>cam</b>.mp4: It is empty. Copy it again.", "")
    assert "Traceback" not in broken.message and "break_down" in broken.details
    assert "stopped unexpectedly" in died.message
    assert worker_of(qtbot, runner)


@pytest.mark.parametrize(
    ("pace", "words"),
    [
        ((0.2, 1, 9), ""),
        ((5, 0, 9), ""),
        ((2, 10, 40), "8 s left"),
        ((60, 1, 5), "5 min left"),
        ((60, 1, 125), "2 h 5 min left"),
    ],
)
def test_time_left(pace, words):
    assert time_left(*pace) == words
