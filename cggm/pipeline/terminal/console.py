"""The terminal during a run: a line for each stage, in place of Snakemake's account of each job.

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
from cggm.pipeline.terminal.logs import FOLLOWED, Follower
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
_PREAMBLE = ("Building DAG", "Using shell", "Conda environments: ignored", "host:", "Assuming unre")
_TICK_SECONDS = 0.25
_LONG_RUN_SECONDS = 60  # a shorter run's warnings can wait for the closing message


@contextmanager
def plain_errors() -> Iterator[None]:
    """End Snakemake with the message alone. It would put a heading on any exception."""
    try:
        yield
    except InputError as error:
        sys.exit(f"ERROR: {error}")


class Console(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._screen, self._lock = Screen(sys.stderr), threading.RLock()
        self._began = time.time()
        self._started, self._ended = False, threading.Event()
        self._counts: dict[str, int] = {}  # of each rule's jobs
        self._announced: set[str] = set()
        self._running: dict[int, Follower] = {}
        self._progress: dict[int, tuple[int, str]] = {}
        self._warnings: list[str] = []  # not yet shown
        self._failures: dict[int, str] = {}
        self._attached = False

    def attach(self, workflow: Any) -> None:
        """Unless this is a module, a cluster's job, or a run that asks for other output."""
        output = workflow.output_settings
        asked = output.verbose or output.dryrun or output.quiet or output.printshellcmds
        if asked or not workflow.modifier.is_main_snakefile() or not workflow.is_main_process:
            return
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)
                self._attached, os.environ[FOLLOWED] = True, "1"

    def start(self) -> None:
        if self._attached:
            self._started = True
            threading.Thread(target=self._watch, daemon=True).start()

    def succeed(self, closing: str) -> None:
        with self._lock:
            said = " ".join(closing.split())  # a log indents a message's later lines
            self._end([text for text in self._warnings if " ".join(text.split()) not in said])
            if closing:
                self._screen.line(closing)

    def fail(self, logs: Path) -> None:
        with self._lock:
            self._end(self._warnings)
            causes = list(self._failures.values())
            if not self._attached:  # Snakemake's own report has buried them
                found = [Follower(path, self._began - 1).news() for path in logs.glob("*.log")]
                causes = [text for news in found for label, text in news if label == "ERROR"]
            for cause in dict.fromkeys(causes):
                self._screen.line(f"\nERROR: {cause}")

    def filter(self, record: logging.LogRecord) -> bool:
        """Whether Snakemake may print this."""
        event, facts = str(getattr(record, "event", "")), record.__dict__
        with self._lock:
            if event == "run_info":
                self._counts = facts.get("stats", {})
            elif event == "job_info":
                self._job_started(facts["jobid"], facts["rule_name"], facts["log"])
            elif event == "job_finished":
                self._job_ended(facts["job_id"])
            elif event == "job_error":
                self._job_failed(facts["jobid"], facts["rule_name"], facts["rule_msg"])
            elif self._matters(record, event):
                self._screen.clear()
                return True
        return False

    def _matters(self, record: logging.LogRecord, event: str) -> bool:
        if self._ended.is_set() and self._failures:
            return False
        if record.levelno >= logging.WARNING:
            repeats = "CalledProcessError", "Exiting because a job", "Shutting down"
            return not any(words in record.getMessage() for words in repeats)
        routine = event in ("workflow_started", "resources_info") or record.getMessage().startswith(
            _PREAMBLE
        )
        return not (self._started or routine)

    def _job_started(self, job: int, rule: str, logs: list[str]) -> None:
        if rule not in STAGES:
            return
        if self._failures.pop(job, None):
            self._screen.line(f"The {rule} job failed; trying again with more memory and time")
        elif rule not in self._announced:
            count = self._counts.get(rule, 1)
            self._screen.line(STAGES[rule] + (f", {count} times" if count > 1 else ""))
        self._announced.add(rule)
        self._running[job] = Follower(Path(logs[0]), time.time() - _TICK_SECONDS)

    def _job_ended(self, job: int) -> Follower | None:
        if job in self._running:
            self._read(job)
        self._progress.pop(job, None)
        self._screen.clear()
        return self._running.pop(job, None)

    def _job_failed(self, job: int, rule: str, detail: str | None) -> None:
        follower = self._job_ended(job)
        if follower and job not in self._failures:
            self._failures[job] = (
                f"The {rule} job was killed. If you stopped it, run again to resume. If not, it "
                f"may lack memory or time. Give it more (--set-resources {rule}:mem_mb=…), or see "
                f"{follower.path} and run again with --verbose." + (f"\n{detail}" if detail else "")
            )

    def _watch(self) -> None:
        while not self._ended.wait(_TICK_SECONDS):
            with self._lock:
                for job in self._running:
                    self._read(job)
                if time.time() > self._began + _LONG_RUN_SECONDS:
                    self._warn(self._warnings)
                if self._progress and not self._ended.is_set():
                    self._screen.progress(*next(iter(self._progress.values())))

    def _read(self, job: int) -> None:
        for label, text in self._running[job].news():
            if label == "PROGRESS":
                percent, step = text.split("% ", 1)
                self._progress[job] = int(percent), step
            elif label == "NOTE":
                self._screen.line(f"  {text}")
            elif label == "WARNING":
                self._warnings.append(text)
            else:
                self._failures[job] = text

    def _warn(self, warnings: list[str]) -> None:
        for warning in dict.fromkeys(warnings):
            self._screen.line(f"WARNING: {warning}")
        self._warnings = []

    def _end(self, warnings: list[str]) -> None:
        self._ended.set()
        self._screen.clear()
        self._warn(warnings)
