"""The terminal during a run: a line for each stage, in place of Snakemake's report of each job.

It learns of the run from Snakemake's log records, which come even under --no-hooks. It hides them
only from Snakemake's stream handler, so Snakemake's log file still gets everything.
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

from cggm.errors import InputError
from cggm.pipeline.terminal.logs import FOLLOWED
from cggm.pipeline.terminal.screen import Screen
from cggm.pipeline.terminal.watched_job import WatchedJob

STAGES = {
    "simulate": "Simulating an example study, since no inputs were given",
    "prepare": "Reading and preparing the study",
    "gene_sets": "Reading the gene sets",
    "held_out": "Preparing the individuals without expression",
    "fit": "Fitting the model",
    "permutation": "Refitting to shuffled genotypes",
    "subsample": "Refitting to halves of the samples",
    "tables": "Writing the tables",
    "traits": "Fitting the traits",
    "paths": "Following the SNPs to the traits",
    "prepare_second": "Reading and preparing the second study",
    "replicate": "Testing the results in the second study",
    "graphs": "Writing the networks for Cytoscape",
    "store_modules": "Storing the modules",
    "plots": "Drawing the plots",
    "report": "Writing the report",
}
# How Snakemake's routine opening messages begin.
_PREAMBLE = ("Building DAG", "Using shell", "Conda environments: ignored", "host:", "Assuming unre")
# Words in the messages of Snakemake's that only repeat that a job failed.
_FAILURE_ECHOES = "CalledProcessError", "Exiting because a job", "Shutting down", "At least one job"
# Events that the console reports in its own words.
_RETOLD = "run_info", "job_info", "job_started", "job_finished", "job_error"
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
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self.may_print)
                self._owns_terminal = True
                os.environ[FOLLOWED] = "1"

    def before_jobs(self, check: Callable[[], None]) -> None:
        """Have `check` called if there are jobs to run. An `InputError` from it ends the run."""
        self._check = check

    def succeed(self, closing: str, warnings: list[str]) -> None:
        """Show the closing message, and then those of the study's `warnings` not yet shown."""
        with self._lock:
            self._ended.set()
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
            self._show_warnings()
            for cause in dict.fromkeys(job.cause() for job in self._failed.values()):
                self._screen.line(f"\nERROR: {cause}")
            self._failed = {}

    def observe(self, record: logging.LogRecord) -> bool:
        """Act on one of Snakemake's log records, and let it pass."""
        event, fields = str(getattr(record, "event", "")), record.__dict__
        with self._lock:
            if event == "run_info":
                self._start(fields.get("stats", {}))
            elif event == "job_started":  # not every executor reports a job's own start
                self._jobs_started(fields["jobs"])
            elif event == "job_finished":
                self._job_ended(fields["job_id"])
            elif event == "job_error":
                self._job_failed(fields)
            elif event == "group_error":
                self._group_failed(fields["job_error_info"])
        return True

    def may_print(self, record: logging.LogRecord) -> bool:
        """Whether Snakemake may print this: a new warning, or an unusual note before any job."""
        event = str(getattr(record, "event", ""))
        if event in _RETOLD:
            return False
        if record.levelno >= logging.WARNING:
            shown = not any(words in record.getMessage() for words in _FAILURE_ECHOES)
        else:
            routine_event = event in ("workflow_started", "resources_info")
            shown = not (
                self._started or routine_event or record.getMessage().startswith(_PREAMBLE)
            )
        if shown:
            with self._lock:
                self._screen.clear()
        return shown

    def _start(self, job_counts: dict[str, int]) -> None:
        with plain_errors():
            self._check()
        self._job_counts, self._started = job_counts, True
        if self._owns_terminal:
            threading.Thread(target=self._watch_logs, daemon=True).start()

    def _jobs_started(self, numbers: list[Any]) -> None:
        """Begin to watch the jobs that are about to be run, alone or in groups."""
        dag = self._workflow.dag
        if self._workflow.touch:  # nothing runs, so the earlier logs must stay
            return
        for job in dag.needrun_jobs():
            group = dag.get_job_group(job)
            if job.rule.name in STAGES and (
                job.jobid in numbers or group and group.jobid in numbers
            ):
                self._job_started(job.jobid, WatchedJob(job.rule.name, job.log))

    def _job_started(self, number: int, job: WatchedJob) -> None:
        """Announce a stage's first job, or a retry."""
        self._running[number] = job
        if job.rule == "fit":  # the long part begins, so this is the user's chance to stop the run
            self._show_warnings()
        if self._failed.pop(number, None):
            self._say(f"The {job.rule} job failed; trying again with more memory and time")
        elif job.rule not in self._announced:
            count = self._job_counts.get(job.rule, 1)
            self._say(STAGES[job.rule] + (f", {count} times" if count > 1 else ""))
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
