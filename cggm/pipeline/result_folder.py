"""Keeping an outdir honest: it holds one finished run, or it says that it does not.

Before a job replaces any result, the earlier summary and report are put away, and a notice takes
their place. A new summary means that the tables are all of one run, and the new report ends it.
"""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cggm._util.files import read_json
from cggm.pipeline.storage import Storage
from cggm.summary import SUMMARY, UNFINISHED

REPORT = "report.html"
_EARLIER = "work/earlier"
_NOTICE = f"""\
The run in this folder has not finished: it is under way, or was stopped, or was asked for only
some of its files. To finish it, give the same command again, without naming any files.

While there is no {SUMMARY}, the files here may be from two different runs.
If an earlier run had finished, its report is in {_EARLIER}/.
"""


class ResultFolder:
    """An outdir, on this machine or in a `storage`."""

    def __init__(self, outdir: str | Path, storage: Storage | None = None) -> None:
        self._outdir, self._storage = outdir, storage or Storage()

    def has(self, name: str) -> bool:
        return self._storage.exists(self._path(name))

    def address(self, name: str = "") -> str:
        """Where the user will find a file."""
        return self._storage.address(self._path(name))

    def summary(self) -> dict[str, Any]:
        """The contents of summary.json, whichever release wrote it; empty if there is none."""
        return self.read(SUMMARY)

    def latest_summary(self) -> dict[str, Any]:
        """That, or else the summary that an unfinished run has put away."""
        return self.summary() or self.read(f"{_EARLIER}/{SUMMARY}")

    def mark_unfinished(self) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            notice = Path(scratch, UNFINISHED)
            notice.write_text(_NOTICE, "utf-8")
            self._storage.store(notice, self._path(UNFINISHED))
        for name in (SUMMARY, REPORT):
            self._storage.move(self._path(name), self._path(f"{_EARLIER}/{name}"))

    def mark_finished(self) -> None:
        self.remove([UNFINISHED, f"{_EARLIER}/{SUMMARY}", f"{_EARLIER}/{REPORT}"])

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            self._storage.remove(self._path(name))

    def read(self, name: str) -> dict[str, Any]:
        """The contents of a JSON file; empty if there is none."""
        with suppress(OSError, ValueError):
            return read_json(self._storage.fetch(self._path(name)))
        return {}

    def _path(self, name: str) -> str:
        return str(Path(self._outdir, name))
