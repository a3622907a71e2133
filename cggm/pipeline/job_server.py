"""A process that imports the libraries once, and forks a copy of itself for each of a run's jobs.

Importing takes most of a small job's time. So on one machine, the process that Snakemake starts
for a job only hands it over, waits, and ends as the copy did. If either is killed, so is the other.
Wherever no server answers, as on a cluster, a job runs in its own process.
"""

import atexit
import gc
import importlib
import os
import pickle
import select
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from cggm.pipeline.interpreter import prepare_process

ADDRESS = "CGGM_JOB_SERVER"  # the environment variable that names its socket
_IDENTITY = sys.executable, __file__  # a job must get the Python and the code that it was given
_STREAMS = 1, 2  # a copy writes to the job's own output and errors
_BEGUN = b"b"
# In the order that jobs need them. A job that comes sooner imports the rest for itself.
_FIRST_MODULES = (
    "cggm.pipeline.jobs",
    "numpy",
    "pandas",
    "cggm.study.prepare",
)
_LATER_MODULES = (  # after the compiler
    "cggm.findings.signals.collect",
    "cggm.tuning.fit_study",
    "cggm.findings.collect",
    "cggm.findings.complete",
    "cggm.findings.summarize",
    "scipy.stats",
    "cggm.export.cytoscape.networks",
    "cggm.export.plots",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
    "cggm.export.report",
)


@dataclass(frozen=True)
class Request:
    """A job in plain values, so that handing it over needs no more imports."""

    params: dict[str, Any]
    log: Path
    threads: int
    resources: dict[str, Any]

    def __call__(self) -> None:
        importlib.import_module("cggm.pipeline.jobs").run_request(self)


def run_script(snakemake: Any) -> None:
    """Run the job that Snakemake describes in this object."""
    resources = dict(snakemake.resources.items())
    run(Request(snakemake.params.job, Path(snakemake.log[0]), snakemake.threads, resources))


def start(script: Path) -> None:
    """Start a server for the jobs of this process, with the `script` that calls `serve`."""
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        listener.bind("")  # Linux chooses a name, which needs no file
        listener.listen()
        server = subprocess.Popen(
            [sys.executable, script, str(listener.fileno())],
            stdin=subprocess.PIPE,  # it ends when this closes
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        )
        os.environ[ADDRESS] = listener.getsockname()[1:].decode()
        atexit.register(server.communicate)
        atexit.register(gc.freeze)  # a last search for cycles takes longer than a small job


def run(task: Callable[[], None]) -> None:
    """Run the task in a copy of the server if there is one, and otherwise here."""
    with socket.socket(socket.AF_UNIX) as connection:
        if _hand_over(task, connection):
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the copy too
            if not (status := connection.recv(1)):
                os.kill(os.getpid(), signal.SIGKILL)
            sys.exit(status[0])
    prepare_process()
    task()
    gc.freeze()  # spares the interpreter a last search for cycles


def _hand_over(task: Callable[[], None], connection: socket.socket) -> bool:
    """Whether a copy has begun the task."""
    with suppress(KeyError, OSError):
        connection.connect(f"\0{os.environ[ADDRESS]}")
        if _is_own_user(connection):
            socket.send_fds(connection, [b"s"], _STREAMS)
            request = _IDENTITY, Path.cwd(), dict(os.environ), pickle.dumps(task)
            connection.sendall(pickle.dumps(request))
            return connection.recv(1) == _BEGUN
    return False


def _is_own_user(connection: socket.socket) -> bool:
    """Anyone on the machine can reach a socket that has no file."""
    peer = struct.Struct("iII")
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, peer.size)
    _, user, _ = peer.unpack(credentials)
    return bool(user == os.geteuid())


def serve(descriptor: int) -> NoReturn:
    """Answer at this listening socket until the input closes, and import between the requests."""
    prepare_process()
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    listener, steps = socket.socket(fileno=descriptor), _preparations()
    while True:
        waiting, _, _ = select.select([listener, sys.stdin], [], [], 0 if steps else None)
        _collect_ended_copies()
        if sys.stdin in waiting:
            os._exit(0)
        if not waiting:
            steps.pop(0)()
            continue
        with listener.accept()[0] as connection:
            gc.freeze()  # or collecting would touch, and so copy, every page that has an object
            if _is_own_user(connection) and os.fork() == 0:
                listener.close()
                _be_job(connection, on_interrupt)


def _preparations() -> list[Callable[[], object]]:
    def imports(names: tuple[str, ...]) -> list[Callable[[], object]]:
        return [partial(importlib.import_module, name) for name in names]

    return [*imports(_FIRST_MODULES), _load_compiler, *imports(_LATER_MODULES)]


def _load_compiler() -> None:
    from cggm.solver.warm_up import load_compiler

    load_compiler()


def _collect_ended_copies() -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _be_job(connection: socket.socket, on_interrupt: Any) -> NoReturn:
    """Take the job's place, run its task, and send the exit status."""
    try:
        signal.signal(signal.SIGINT, on_interrupt)
        if task := _take_over(connection):
            connection.sendall(_BEGUN)
            threading.Thread(target=_end_with_job, args=[connection], daemon=True).start()
            status = _exit_status(task)
            sys.stdout.flush()
            sys.stderr.flush()
            connection.sendall(bytes([status]))
    finally:
        os._exit(0)


def _take_over(connection: socket.socket) -> Callable[[], None] | None:
    """Take on the job's streams, folder and environment. Returns its task, if that is for us."""
    _, streams, _, _ = socket.recv_fds(connection, 1, len(_STREAMS))
    with connection.makefile("rb") as request:
        identity, folder, environment, task = pickle.load(request)
    if identity != _IDENTITY:
        return None
    for own, theirs in zip(_STREAMS, streams, strict=True):
        os.dup2(theirs, own)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # Snakemake gives each job its own
    prepare_process()
    return pickle.loads(task)  # type: ignore[no-any-return]


def _exit_status(task: Callable[[], None]) -> int:
    try:
        task()
    except SystemExit as end:
        return int(bool(end.code))
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def _end_with_job(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.recv(1)
    os._exit(1)
