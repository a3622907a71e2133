"""One attempt at a job, as Snakemake's own process sees it: its log, and why it failed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cggm.pipeline.terminal.causes import full_disk, memory_ulimit
from cggm.pipeline.terminal.logs import LogFollower


class WatchedJob:
    """Follows a job's log. Create it before the job is run or submitted."""

    def __init__(self, rule: str, logs: Sequence[Any]) -> None:
        """`logs` are Snakemake's objects for the rule's logs, of which the first is followed."""
        self.rule, self.log_count, log = rule, len(logs), logs[0]
        self.detail = ""  # what the executor said of a failure
        self._stored = getattr(log, "storage_object", None)
        # Under --directory, Snakemake has left that folder by the time that the log is last read.
        self._name, self._follower = str(log), LogFollower(Path(str(log)).absolute())
        self._error: str | None = None
        # Snakemake removes an earlier log only once the job leaves the queue. Its age would not
        # tell it from this attempt's, since a file server keeps its own time.
        with suppress(OSError):
            self._follower.path.unlink()
        if self._stored:
            with suppress(Exception):  # each provider has its own errors
                self._stored.remove()

    @property
    def stopped_midway(self) -> bool:
        return self._follower.began and not self._follower.ended

    @property
    def is_explained(self) -> bool:
        """Whether `cause` says all that Snakemake's own errors would."""
        return self.stopped_midway or bool(self._error or full_disk(self._follower.path))

    def new_messages(self) -> Iterator[tuple[str, str]]:
        """Yield the label and text of each new message, but for an error, which is kept."""
        for label, text in self._follower.new_messages():
            if label == "ERROR":
                self._error = text
            else:
                yield label, text

    def fetch_log(self) -> None:
        """Once the job has ended, retrieve a log that it wrote on another machine's disk."""
        if self._stored and not self._follower.began:
            with suppress(Exception):
                self._follower.path.parent.mkdir(parents=True, exist_ok=True)
                self._stored.retrieve_object()

    def cause(self) -> str:
        """Say why the job failed: in its own words, or else by how far its log got."""
        if cause := self._error or full_disk(self._follower.path):
            return cause
        if not self._follower.began:
            cause = f"The {self.rule} job could not be started. "
        elif self._follower.ended:
            cause = f"The {self.rule} job did its work, but Snakemake did not accept its files. "
        else:
            log = self._stored.print_query if self._stored else self._name
            limit = f"raise {memory_ulimit()}, or " if memory_ulimit() else ""
            return (
                f"The {self.rule} job was killed. If you stopped it, run again to resume. If not, "
                f"it may lack memory or time. Give it more ({limit}--set-resources "
                f"{self.rule}:mem_mb=…), or see {log} and run again with --verbose."
            ) + (f"\n{self.detail}" if self.detail else "")
        return cause + (self.detail or "See the messages above, or run again with --verbose.")
