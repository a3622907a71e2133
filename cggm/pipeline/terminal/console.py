"""The terminal during a run: a line for each stage, in place of Snakemake's report of each job.

It follows the events that Snakemake gives its logger plugins, which come even under --no-hooks. It
is no plugin itself, since one must be installed beside Snakemake and named on the command line. It
hides records only from Snakemake's stream handler, so Snakemake's log file still gets everything.
"""

import atexit
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from cggm.errors import InputError
from cggm.pipeline.jobs import JOBS
from cggm.pipeline.terminal.logs import FOLLOWED
from cggm.pipeline.terminal.screen import Screen
from cggm.pipeline.terminal.watched_job import WatchedJob

# The events that the console reports in its own words, or that only repeat its opening line.
_RETOLD = {
    LogEvent.WORKFLOW_STARTED,
    LogEvent.RESOURCES_INFO,
    LogEvent.RUN_INFO,
    LogEvent.JOB_INFO,
    LogEvent.JOB_STARTED,
    LogEvent.JOB_FINISHED,
    LogEvent.JOB_ERROR,
}
_DOING = {rule: job.doing for rule, job in JOBS.items()} | {"store_modules": "Storing the modules"}
_TICK_SECONDS = 0.25
_LONG_RUN_SECONDS = 60  # a shorter run's warnings can wait for the closing message


@contextmanager
def plain_errors() -> Iterator[None]:
    """Make an `InputError` end Snakemake with its message alone, without Snakemake's heading."""
    try:
        yield
    except InputError as error:
        sys.exit(f"ERROR: {error}")


class Console:
    """Shows the stages of a run, what the running jobs write to their logs, and why any failed.

    Snakemake's events arrive through `observe`, and a thread follows the logs; a lock covers both.
    """

    def __init__(self) -> None:
        self._screen, self._lock = Screen(sys.stderr), threading.RLock()
        self._start_time = time.time()
        self._started, self._ended = False, threading.Event()
        self._workflow: Any = None
        self._check: Callable[[], None] = lambda: None
        self._before_job: Callable[[str], None] = lambda rule: None
        self._shows_notes = False
        self._held: list[str] = []  # Snakemake's messages; see `may_print`
        self._owns_terminal = False  # otherwise jobs print for themselves, beside Snakemake
        self._job_counts: dict[str, int] = {}  # of each rule's jobs
        self._announced: set[str] = set()  # rules whose line has been shown
        self._waiting: list[str] = []  # warnings
        self._shown: set[str] = set()  # warnings, as `_one_line` gives them
        # These three are keyed by Snakemake's job ID.
        self._running: dict[int, WatchedJob] = {}
        self._progress: dict[int, tuple[int, str]] = {}  # the percentage, and the step
        self._failed: dict[int, WatchedJob] = {}

    def attach(self, workflow: Any) -> None:
        """Follow the run, unless this is a module or a cluster's job.

        Take over the terminal too, unless the run asks for other output.
        """
        output = workflow.output_settings
        if output.dryrun or not (
            workflow.modifier.is_main_snakefile() and workflow.is_main_process
        ):
            return
        self._workflow, logger = workflow, logging.getLogger("snakemake.logging")
        logger.addFilter(self.observe)
        atexit.register(self.close)
        if output.verbose or output.quiet or output.printshellcmds:
            return
        self._shows_notes = bool(workflow.deployment_settings.deployment_method)
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self.may_print)
                self._owns_terminal = True
                os.environ[FOLLOWED] = "1"

    def before_jobs(self, check: Callable[[], None], before_each: Callable[[str], None]) -> None:
        """Have `check` called if there are jobs to run, and `before_each` with each job's rule.

        An `InputError` from the check ends the run.
        """
        self._check, self._before_job = check, before_each

    def succeed(self, closing: str, warnings: list[str]) -> None:
        """Show the closing message, and then those of the study's `warnings` not yet shown."""
        with self._lock:
            self._ended.set()
            self._held = []
            if closing:
                self._screen.line(closing)
            earlier = len(self._shown)
            self._show_warnings(warnings)
            if closing and earlier:
                self._screen.line(
                    f"Read the warning{'s' * (earlier > 1)} above before the results."
                )

    def close(self) -> None:
        """Show the waiting warnings, and last of all why each job failed."""
        with self._lock:
            self._ended.set()
            self._screen.clear()
            for number, job in self._failed.items():  # a file server may show a log's end late
                job.fetch_log()
                self._read_log(number, job)
            if not (self._failed and all(job.is_explained for job in self._failed.values())):
                for message in self._held:
                    self._screen.line(message)
            self._show_warnings()
            for cause in dict.fromkeys(job.cause() for job in self._failed.values()):
                self._screen.line(f"\nERROR: {cause}")
            self._failed, self._held = {}, []

    def observe(self, record: logging.LogRecord) -> bool:
        """Act on one of Snakemake's log records, and let it pass."""
        event, fields = getattr(record, "event", None), record.__dict__
        with self._lock:
            if event == LogEvent.RUN_INFO:
                self._start(fields.get("stats", {}))
            elif event == LogEvent.JOB_STARTED:  # not every executor reports a job's own start
                self._jobs_started(fields["jobs"])
            elif event == LogEvent.JOB_FINISHED:
                self._job_ended(fields["job_id"])
            elif event == LogEvent.JOB_ERROR:
                self._job_failed(fields)
            elif event == LogEvent.GROUP_ERROR:
                self._group_failed(fields["job_error_info"])
        return True

    def may_print(self, record: logging.LogRecord) -> bool:
        """Whether Snakemake may print this now. What may prove needless is held back until the end.

        Its notes matter only if no job follows, or while it builds a conda environment. Its errors
        during the jobs matter only if the failed jobs' own logs do not explain them.
        """
        if getattr(record, "event", None) in _RETOLD:
            return False
        with self._lock:
            if record.levelno < logging.WARNING:
                shown = not self._started and self._shows_notes
                held = not (self._started or shown)
            else:
                held = self._started and record.levelno >= logging.ERROR
                shown = not held
                if shown and record.levelno >= logging.ERROR:
                    self._held = []  # the run ends here, and its opening notes would only distract
            if held:
                self._held.append(record.getMessage())
            if shown:
                self._screen.clear()
        return shown

    def _start(self, job_counts: dict[str, int]) -> None:
        with plain_errors():
            self._check()
        self._job_counts, self._started, self._held = job_counts, True, []
        if self._owns_terminal:
            threading.Thread(target=self._watch_logs, daemon=True).start()

    def _jobs_started(self, numbers: list[Any]) -> None:
        """Begin to watch the jobs that are about to be run, alone or in groups."""
        dag = self._workflow.dag
        if self._workflow.touch:  # nothing runs, so the earlier logs must stay
            return
        for job in dag.needrun_jobs():
            group = dag.get_job_group(job)
            if job.rule.name in _DOING and (
                job.jobid in numbers or group and group.jobid in numbers
            ):
                self._job_started(job.jobid, WatchedJob(job.rule.name, job.log))

    def _job_started(self, number: int, job: WatchedJob) -> None:
        """Announce a stage's first job, or a retry."""
        self._running[number] = job
        self._before_job(job.rule)
        if job.rule == "fit":  # the long part begins, so this is the user's chance to stop the run
            self._show_warnings()
        if self._failed.pop(number, None):
            self._say(f"The {job.rule} job failed; trying again with more memory and time")
        elif job.rule not in self._announced:
            count = self._job_counts.get(job.rule, 1)
            self._say(_DOING[job.rule] + (f", in {count} jobs" if count > 1 else ""))
        self._announced.add(job.rule)

    def _job_ended(self, number: int) -> WatchedJob | None:
        """Read the rest of a job's log, and stop following it."""
        if job := self._running.pop(number, None):
            self._read_log(number, job)
            job.fetch_log()
            self._read_log(number, job)
        self._progress.pop(number, None)
        self._screen.clear()
        return job

    def _job_failed(self, report: dict[str, Any]) -> None:
        """Record a failure, and what the executor said of it."""
        if job := self._job_ended(report["jobid"]):
            theirs = [f"See {log}." for log in report["log"][job.log_count :]]
            job.detail = " ".join(filter(None, [report["rule_msg"], *theirs])).strip()
            self._failed[report["jobid"]] = job

    def _group_failed(self, reports: list[dict[str, Any]]) -> None:
        """Record the failure of those jobs of a group that began and did not end."""
        for report in reports:
            if (job := self._job_ended(report["jobid"])) and job.stopped_midway:
                self._failed[report["jobid"]] = job

    def _watch_logs(self) -> None:
        """Poll the running jobs' logs, and show the progress of one, until the run ends."""
        while not self._ended.wait(_TICK_SECONDS):
            with self._lock:
                if self._ended.is_set():
                    return
                for number, job in self._running.items():
                    self._read_log(number, job)
                if time.time() > self._start_time + _LONG_RUN_SECONDS:
                    self._show_warnings()
                if self._progress:
                    percent, step = next(iter(self._progress.values()))
                    self._screen.progress(percent, step)

    def _read_log(self, number: int, job: WatchedJob) -> None:
        """Show a job's new notes, and store its progress and warnings."""
        for label, text in job.new_messages():
            if label == "PROGRESS":
                percent, step = text.split("% ", 1)
                self._progress[number] = int(percent), step
            elif label == "NOTE":
                self._say(f"  {text}")
            elif self._owns_terminal:
                self._waiting.append(text)

    def _say(self, text: str) -> None:
        if self._owns_terminal:
            self._screen.line(text)

    def _show_warnings(self, more: Iterable[str] = ()) -> None:
        """Show these warnings and the waiting ones. Each comes once, however many jobs gave it."""
        for warning in (*more, *self._waiting):
            if _one_line(warning) not in self._shown:
                self._shown.add(_one_line(warning))
                self._screen.line(f"WARNING: {warning}")
        self._waiting = []


def _one_line(text: str) -> str:
    """Return a message without its layout, since a log indents its later lines."""
    return " ".join(text.split())
