"""Jobs that run in copies of the server must behave as they would in their own processes."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from cggm.pipeline.job_server import ADDRESS
from tests.support.helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")

_HOST = f"""
import os, sys
from cggm.pipeline import job_server
job_server.start(sys.argv[1])
print(os.environ["{ADDRESS}"], flush=True)
sys.stdin.read()
"""
_JOB = """
import functools, sys
from cggm.pipeline import job_server
exec(sys.argv[2])
job_server.run(functools.partial(exec, "import os, sys, time; " + sys.argv[1], {}))
"""
_WAIT = "print(os.getpid(), flush=True); time.sleep(600)"


def host():
    command = [sys.executable, "-c", _HOST, ROOT / "workflow" / "scripts" / "job_server.py"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


@pytest.fixture(scope="module")
def address():
    with host() as process:
        yield process.stdout.readline().strip()


def job(address, code, before="", **options):
    return subprocess.Popen(
        [sys.executable, "-c", _JOB, code, before],
        env=os.environ | {ADDRESS: address, "PYTHONPATH": str(ROOT), "WORD": "own"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def test_a_copy_has_the_jobs_folder_environment_and_streams(address, tmp_path):
    code = "print(os.getpid(), os.getcwd(), os.environ['WORD']); print('x', file=sys.stderr)"
    process = job(address, code, cwd=tmp_path)
    printed, errors = process.communicate(timeout=60)
    pid, folder, word = printed.split()
    assert int(pid) != process.pid and (folder, word) == (str(tmp_path.resolve()), "own")
    assert (process.returncode, errors) == (0, "x\n")


@pytest.mark.parametrize(
    ("code", "status", "said"),
    [
        ("sys.exit(1)", 1, ""),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", -signal.SIGKILL, ""),
    ],
)
def test_the_job_ends_as_its_copy_did(address, code, status, said):
    process = job(address, code)
    assert said in process.communicate(timeout=60)[1] and process.returncode == status


def test_the_copy_of_a_job_that_is_killed_ends_too(address):
    process = job(address, _WAIT)
    copy = psutil.Process(int(process.stdout.readline()))
    process.kill()
    try:
        assert process.communicate(timeout=60) == ("", "")  # the pipes close once both have ended
    finally:
        for alive in psutil.wait_procs([copy], 0)[1]:
            alive.kill()


def test_a_job_with_another_python_runs_by_itself(address):
    process = job(address, "print(os.getpid())", "job_server._IDENTITY = 'other'")
    assert int(process.communicate(timeout=60)[0]) == process.pid and process.returncode == 0


def test_the_server_ends_with_a_run_that_is_killed_and_jobs_then_run_by_themselves():
    with host() as run:
        address = run.stdout.readline().strip()
        (server,) = psutil.Process(run.pid).children()
        run.kill()
    process = job(address, "print(os.getpid())")
    assert int(process.communicate(timeout=60)[0]) == process.pid
    assert not psutil.wait_procs([server], 1)[1] or server.status() == psutil.STATUS_ZOMBIE
