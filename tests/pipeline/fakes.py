"""Stand-ins for a storage provider, and for the Snakemake that a console follows."""

import io
import logging
import shutil
from contextlib import redirect_stderr
from pathlib import Path
from types import SimpleNamespace

from cggm.pipeline.storage import Storage
from cggm.pipeline.terminal import console


class StoredObject:
    def __init__(self, query, root):
        name = query.removeprefix("bucket://")
        self.print_query, self._stored, self._local = query, root / name, Path("copies", name)

    def local_path(self):
        return self._local

    def set_local_path(self, path):
        self._local = path

    def exists(self):
        return self._stored.exists()

    def size(self):
        return self._stored.stat().st_size

    def mtime(self):
        return self._stored.stat().st_mtime

    def retrieve_object(self):
        shutil.copy(self._stored, self._local)

    def store_object(self):
        self._stored.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(self._local, self._stored)

    def remove(self):
        self._stored.unlink()


def storage_in(root, prefix):
    """A storage that keeps its files under `root`, whether or not `prefix` is a bucket://."""
    return Storage(SimpleNamespace(object=lambda query: StoredObject(query, root)), prefix)


class StoredLog(str):
    storage_object = None


class Run:
    """Sends a console the log records of a run in which no hook is called."""

    def __init__(self, monkeypatch):
        self._logger, self._jobs, self._at_exit = logging.getLogger("snakemake.logging"), [], []
        handler = logging.StreamHandler()
        handler.name = "DefaultStreamHandler"
        monkeypatch.setattr(self._logger, "handlers", [handler])
        monkeypatch.setattr(self._logger, "filters", [])
        monkeypatch.setattr(console.atexit, "register", self._at_exit.append)
        monkeypatch.setenv(console.FOLLOWED, "1")
        flags = dict.fromkeys(("verbose", "dryrun", "quiet", "printshellcmds"), False)
        self.workflow = SimpleNamespace(
            output_settings=SimpleNamespace(**flags),
            modifier=SimpleNamespace(is_main_snakefile=lambda: True),
            is_main_process=True,
            deployment_settings=SimpleNamespace(deployment_method=set()),
            touch=False,
            dag=SimpleNamespace(needrun_jobs=lambda: self._jobs, get_job_group=lambda job: None),
        )
        self._terminal = io.StringIO()
        with redirect_stderr(self._terminal):
            self.console = console.Console()
        self.console.attach(self.workflow)

    def send(self, event, **fields):
        self._logger.handle(logging.makeLogRecord({"levelno": 20, "event": event} | fields))

    def says(self, level, text):
        """Whether Snakemake could print this at once."""
        return self.console.may_print(logging.makeLogRecord({"levelno": level, "msg": text}))

    def start(self, rule, log):
        """Returns the job's ID."""
        number = len(self._jobs)
        self._jobs.append(SimpleNamespace(jobid=number, rule=SimpleNamespace(name=rule), log=[log]))
        self.send("job_started", jobs=[number])
        return number

    def fail(self, number, message=None, logs=()):
        self.send("job_error", jobid=number, rule_msg=message, log=["x (send to storage)", *logs])

    def exit(self):
        """Returns all that the console printed."""
        for function in self._at_exit:
            function()
        return self._terminal.getvalue()
