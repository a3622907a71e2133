"""Tasks in copies of the process, and on threads."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from cggm._util.processes import can_fork, forked_map, meanwhile
from cggm._util.threaded import threaded
from cggm.errors import InputError
from cggm.solver.machinery.threads import thread_pool

pytestmark = pytest.mark.skipif(not can_fork(), reason="needs fork")


def test_results_come_in_order_from_other_processes():
    found = forked_map(lambda k: (k * k, os.getpid()), range(7), 3)
    assert [square for square, _ in found] == [k * k for k in range(7)]
    assert os.getpid() not in {pid for _, pid in found}


@pytest.mark.parametrize("threads", [1, 2])
def test_only_a_second_thread_brings_a_second_process(threads):
    with meanwhile(os.getpid, threads) as pid:
        assert (pid() == os.getpid()) == (threads == 1)


def test_a_users_mistake_keeps_its_message():
    def refuse(_):
        raise InputError("genes.tsv, line 3: mend it.")

    with pytest.raises(InputError, match="line 3"):
        forked_map(refuse, range(2), 2)


def test_a_copy_that_is_killed_counts_as_a_lack_of_memory():
    with pytest.raises(MemoryError):
        forked_map(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(2), 2)


def test_copies_end_with_a_job_that_is_killed():
    script = (
        "import os, time; from cggm._util.processes import forked_map\n"
        "forked_map(lambda _: (os.write(1, b'%d\\n' % os.getpid()), time.sleep(600)), range(2), 2)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as job:
        copies = [psutil.Process(int(job.stdout.readline())) for _ in range(2)]
        job.kill()
        try:
            assert job.communicate(timeout=60)[0] == b""  # the pipe closes once all have ended
        finally:
            for copy in psutil.wait_procs(copies, 0)[1]:
                copy.kill()


def test_copies_share_the_pools_threads_and_can_use_them():
    with thread_pool(4) as pool:
        pool.map(abs, range(50))  # so that it has threads that a copy lacks
        found = pool.map_apart(lambda k: (pool.threads, sum(pool.map(abs, range(k)))), [50, 5])
        assert found == [(2, 1225), (2, 10)] and pool.threads == 4


def test_a_stream_is_read_only_a_little_ahead_of_its_results():
    stream = iter(range(100))
    with threaded(2) as run:
        results = run(str, stream)
        assert [next(results), next(results)] == ["0", "1"] and next(stream) < 10
