"""The terminal during a run: a line for each stage, in place of Snakemake's report of each job.

It is a filter on Snakemake's own stream handler, so Snakemake's log file still gets everything.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cggm.errors import InputError
from cggm.pipeline.terminal.logs import FOLLOWED, LogFollower
from cggm.pipeline.terminal.screen import Screen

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
    "graphs": "Writing the networks for Cytoscape",
    "plots": "Drawing the plots",
    "report": "Writing the report",
}
# How Snakemake's routine opening messages begin.
_PREAMBLE = ("Building DAG", "Using shell", "Conda environments: ignored", "host:", "Assuming unre")
# Words in the messages of Snakemake's that only repeat that a job failed.
_FAILURE_ECHOES = "CalledProcessError", "Exiting because a job", "Shutting down"
_TICK_SECONDS = 0.25
_LONG_RUN_SECONDS = 60  # a shorter run's warnings can wait for the closing message


@contextmanager
def plain_errors() -> Iterator[None]:
    """Make an `InputError` end Snakemake with its message alone, without Snakemake's heading."""
    try:
        yield
    except InputError as error:
        sys.exit(f"ERROR: {error}")


class Console(logging.Filter):
    """Shows the stages of a run, and what the running jobs write to their logs.

    Snakemake's events arrive through `filter`, and a thread follows the logs; a lock covers both.
    """

    def __init__(self) -> None:
        super().__init__()
        self._screen, self._lock = Screen(sys.stderr), threading.RLock()
        self._start_time = time.time()
        self._started, self._ended = False, threading.Event()
        self._job_counts: dict[str, int] = {}  # of each rule's jobs
        self._announced: set[str] = set()  # rules whose line has been shown
        self._warnings: list[str] = []  # not yet shown
        # These three are keyed by Snakemake's job ID.
        self._running: dict[int, LogFollower] = {}
        self._progress: dict[int, tuple[int, str]] = {}  # the percentage, and the step
        self._failures: dict[int, str] = {}
        self._attached = False

    def attach(self, workflow: Any) -> None:
        """Take over the terminal from Snakemake.

        It does not in a module, in a cluster's job, or in a run that asks for other output.
        """
        output = workflow.output_settings
        other_output = output.verbose or output.dryrun or output.quiet or output.printshellcmds
        owns_terminal = workflow.modifier.is_main_snakefile() and workflow.is_main_process
        if other_output or not owns_terminal:
            return
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)
                self._attached = True
                os.environ[FOLLOWED] = "1"

    def start(self) -> None:
        """Start following the jobs' logs."""
        if self._attached:
            self._started = True
            threading.Thread(target=self._watch_logs, daemon=True).start()

    def succeed(self, closing: str) -> None:
        """Show the closing message, after any waiting warnings that it does not repeat."""
        with self._lock:
            said = " ".join(closing.split())  # a log indents a message's later lines
            self._end([text for text in self._warnings if " ".join(text.split()) not in said])
            if closing:
                self._screen.line(closing)

    def fail(self, logs: Path) -> None:
        """Show the waiting warnings, and then why each job failed. `logs` is the logs' folder."""
        with self._lock:
            self._end(self._warnings)
            causes = list(self._failures.values())
            if not self._attached:  # Snakemake's own report has buried them
                logged = [
                    LogFollower(path, self._start_time - 1).new_messages()
                    for path in logs.glob("*.log")
                ]
                causes = [
                    text
                    for new_messages in logged
                    for label, text in new_messages
                    if label == "ERROR"
                ]
            for cause in dict.fromkeys(causes):
                self._screen.line(f"\nERROR: {cause}")

    def filter(self, record: logging.LogRecord) -> bool:
        """Act on one of Snakemake's log records, and return whether Snakemake may print it."""
        event, fields = str(getattr(record, "event", "")), record.__dict__
        with self._lock:
            if event == "run_info":
                self._job_counts = fields.get("stats", {})
            elif event == "job_info":
                self._job_started(fields["jobid"], fields["rule_name"], fields["log"])
            elif event == "job_finished":
                self._job_ended(fields["job_id"])
            elif event == "job_error":
                self._job_failed(fields["jobid"], fields["rule_name"], fields["rule_msg"])
            elif self._is_worth_showing(record, event):
                self._screen.clear()
                return True
        return False

    def _is_worth_showing(self, record: logging.LogRecord, event: str) -> bool:
        """Whether to print a message: a new warning, or an unusual note before the jobs start."""
        if self._ended.is_set() and self._failures:
            return False
        if record.levelno >= logging.WARNING:
            return not any(words in record.getMessage() for words in _FAILURE_ECHOES)
        routine_event = event in ("workflow_started", "resources_info")
        routine = routine_event or record.getMessage().startswith(_PREAMBLE)
        return not (self._started or routine)

    def _job_started(self, job: int, rule: str, logs: list[str]) -> None:
        """Announce a stage's first job, or a retry, and begin to follow the job's log."""
        if rule not in STAGES:
            return
        if rule == "fit":  # the long part begins, so this is the user's chance to stop the run
            self._show_warnings(self._warnings)
        if self._failures.pop(job, None):
            self._screen.line(f"The {rule} job failed; trying again with more memory and time")
        elif rule not in self._announced:
            count = self._job_counts.get(rule, 1)
            self._screen.line(STAGES[rule] + (f", {count} times" if count > 1 else ""))
        self._announced.add(rule)
        self._running[job] = LogFollower(Path(logs[0]), time.time() - _TICK_SECONDS)

    def _job_ended(self, job: int) -> LogFollower | None:
        """Read the rest of a job's log, and stop following it. Returns its follower, if any."""
        if job in self._running:
            self._read_log(job)
        self._progress.pop(job, None)
        self._screen.clear()
        return self._running.pop(job, None)

    def _job_failed(self, job: int, rule: str, detail: str | None) -> None:
        """Record a failure. A job that logged no error of its own must have been killed."""
        follower = self._job_ended(job)
        if follower and job not in self._failures:
            self._failures[job] = (
                f"The {rule} job was killed. If you stopped it, run again to resume. If not, it "
                f"may lack memory or time. Give it more (--set-resources {rule}:mem_mb=…), or see "
                f"{follower.path} and run again with --verbose." + (f"\n{detail}" if detail else "")
            )

    def _watch_logs(self) -> None:
        """Poll the running jobs' logs, and show the progress of one, until the run ends."""
        while not self._ended.wait(_TICK_SECONDS):
            with self._lock:
                for job in self._running:
                    self._read_log(job)
                if time.time() > self._start_time + _LONG_RUN_SECONDS:
                    self._show_warnings(self._warnings)
                if self._progress and not self._ended.is_set():
                    percent, step = next(iter(self._progress.values()))
                    self._screen.progress(percent, step)

    def _read_log(self, job: int) -> None:
        """Show a job's new notes, and store its progress, warnings and errors."""
        for label, text in self._running[job].new_messages():
            if label == "PROGRESS":
                percent, step = text.split("% ", 1)
                self._progress[job] = int(percent), step
            elif label == "NOTE":
                self._screen.line(f"  {text}")
            elif label == "WARNING":
                self._warnings.append(text)
            else:
                self._failures[job] = text

    def _show_warnings(self, warnings: list[str]) -> None:
        for warning in dict.fromkeys(warnings):
            self._screen.line(f"WARNING: {warning}")
        self._warnings = []

    def _end(self, warnings: list[str]) -> None:
        """Stop following the logs, remove the progress bar, and show these warnings."""
        self._ended.set()
        self._screen.clear()
        self._show_warnings(warnings)
