"""The causes and warnings that the console shows, whatever the executor, clock or storage."""

import logging
import os
from contextlib import suppress

import pytest

from cggm import InputError
from cggm.pipeline.terminal.logs import log, logged
from tests.pipeline.fakes import Run, StoredLog, StoredObject


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return Run(monkeypatch)


def fail_with(path, message):
    with suppress(SystemExit), logged(str(path)):
        raise InputError(message)


def last_words(run):
    return run.exit().split("ERROR: ")[-1]


def test_the_file_servers_clock_does_not_matter(run):
    job = run.start("prepare", "job.log")
    fail_with("job.log", "Line 3 is short.")
    os.utime("job.log", (0, 0))
    run.fail(job)
    assert last_words(run) == "Line 3 is short.\n"


def test_a_log_that_appears_late_is_still_read(run):
    run.fail(run.start("prepare", "job.log"))
    fail_with("job.log", "Line 3 is short.")
    assert last_words(run) == "Line 3 is short.\n"


def test_a_log_in_the_folder_that_snakemake_returns_to_is_not_read(run, monkeypatch, tmp_path):
    run.fail(run.start("fit", "job.log"), "sbatch: invalid partition")
    fail_with("elsewhere/job.log", "Another study's mistake.")
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert last_words(run) == "The fit job could not be started. sbatch: invalid partition\n"


def test_a_refused_submission_is_blamed_on_neither_memory_nor_an_earlier_run(run):
    fail_with("job.log", "An earlier mistake.")
    run.fail(run.start("fit", "job.log"), "sbatch: invalid partition")
    assert last_words(run) == "The fit job could not be started. sbatch: invalid partition\n"


@pytest.mark.parametrize("on_this_disk", [True, False])
def test_a_log_under_a_storage_provider(run, tmp_path, on_this_disk):
    path = StoredLog("copies/job.log")
    path.storage_object = StoredObject("bucket://job.log", tmp_path)
    fail_with("job.log", "An earlier mistake.")
    job = run.start("prepare", path)
    fail_with(path if on_this_disk else "job.log", "Line 3 is short.")
    run.fail(job)
    assert last_words(run) == "Line 3 is short.\n"


def test_only_a_job_that_stopped_midway_was_killed(run):
    jobs = run.start("fit", "fit.log"), run.start("traits", "traits.log")
    with suppress(KeyboardInterrupt), logged("fit.log"):
        raise KeyboardInterrupt
    with logged("traits.log"):
        pass
    run.fail(jobs[0], "Its status is TIMEOUT.", ["12.log"])
    run.fail(jobs[1])
    killed, finished = run.exit().split("ERROR: ")[1:]
    assert "fit:mem_mb" in killed and "TIMEOUT. See 12.log." in killed
    assert "did its work" in finished


def test_touch_leaves_the_logs(run, tmp_path):
    (tmp_path / "job.log").touch()
    run.workflow.touch = True
    run.start("fit", "job.log")
    assert (tmp_path / "job.log").exists()


def test_a_warning_comes_once_however_many_jobs_give_it(run):
    for rule in ("prepare", "traits", "fit", "held_out"):
        job = run.start(rule, "job.log")
        with logged("job.log"):
            log.warning("Two IDs\nare alike.")
        run.send("job_finished", job_id=job)
    run.console.succeed("Done", ["Two IDs\nare alike.", "Few edges.", "Few edges."])
    printed = run.exit()
    assert printed.count("Two IDs") == printed.count("Few edges.") == 1
    assert printed.index("Two IDs") < printed.index("Fitting the model")
    assert "Read the warning above" in printed


def test_the_check_before_the_jobs_needs_no_hook(run):
    def refuse():
        raise InputError("It would replace results.")

    run.console.before_jobs(refuse, print)
    with pytest.raises(SystemExit, match="ERROR: It would replace"):
        run.send("run_info", stats={})


@pytest.mark.parametrize("has_jobs", [False, True])
def test_snakemakes_notes_are_shown_only_if_no_job_follows(run, has_jobs):
    assert not run.says(logging.INFO, "Any words.") and run.says(logging.WARNING, "Others.")
    if has_jobs:
        run.send("run_info", stats={})
    assert ("Any words." in run.exit()) != has_jobs


@pytest.mark.parametrize("is_explained", [False, True])
def test_snakemakes_errors_are_shown_only_if_the_jobs_log_does_not_explain_them(run, is_explained):
    run.send("run_info", stats={})
    job = run.start("fit", "job.log")
    if is_explained:
        fail_with("job.log", "Line 3 is short.")
    assert not run.says(logging.ERROR, "Any words.")
    run.fail(job)
    assert ("Any words." in run.exit()) != is_explained


def test_a_jobs_subject_begins_its_messages(run):
    job = run.start("prepare_second", "job.log")
    with suppress(SystemExit), logged("job.log", "Second study: "):
        log.warning("Few genes.")
        raise InputError("Line 3 is short.")
    run.fail(job)
    assert run.exit().endswith(
        "WARNING: Second study: Few genes.\n\nERROR: Second study: Line 3 is short.\n"
    )
