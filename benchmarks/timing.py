"""Time and peak memory of one kind of fit, in a fresh process. Needs Linux's /proc."""

import ctypes
import math
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import cggm

ROOT = Path(__file__).resolve().parents[1]


class Timing(NamedTuple):
    seconds: float  # the median
    megabytes: float
    precision: sp.spmatrix
    theta: sp.spmatrix
    penalties: tuple[float, float]


def product_rate(threads: int) -> float:
    """The best float32 operations per second that a large matrix product reaches."""
    a, seconds = np.ones((3000, 3000), np.float32), []
    with threadpool_limits(threads):
        for _ in range(5):
            began = time.perf_counter()
            a @ a
            seconds.append(time.perf_counter() - began)
    return 2 * 3000**3 / min(seconds)


def time_cggm(
    folder: Path,
    function: str,
    arguments: tuple[Any, ...],
    repeats: int,
    source: Path = ROOT,
    limit: float = math.inf,
    **options: Any,
) -> Timing | None:
    """Call `function` of the cggm in `source` on the X.npy and Y.npy in this folder.

    None if one call is still running after `limit` seconds.
    """
    request = pickle.dumps((folder, function, arguments, repeats, limit, options))
    # Run as a script, this file finds cggm only on the path that it is given.
    environment = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(
        [sys.executable, "-P", __file__], input=request, stdout=subprocess.PIPE, env=environment
    )
    if done.returncode == -signal.SIGALRM:
        return None
    done.check_returncode()
    return Timing(*pickle.loads(done.stdout))


def _measure(
    folder: Path,
    function: str,
    arguments: tuple[Any, ...],
    repeats: int,
    limit: float,
    options: dict[str, Any],
) -> Timing:
    x, y = np.load(folder / "X.npy"), np.load(folder / "Y.npy")
    # These load the compiled code: that for a network in small pieces, and that for one whole.
    pieces, noise = (
        cggm.simulate.chain(30, 20, 400),
        np.random.default_rng(0).standard_normal((40, 1550)),
    )
    cggm.fit(pieces.X, pieces.Y, 2.0, 1.5, **options)
    cggm.fit(noise[:, :50], noise[:, 50:], 0.42, 0.9, **options | {"memory_mb": None})
    ctypes.CDLL(None).malloc_trim(0)  # or the fit could reuse their memory unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    idle, seconds, peak = resident("self", "VmRSS"), [], 0.0
    for _ in range(repeats):
        signal.alarm(math.ceil(limit) if limit < math.inf else 0)
        began = time.perf_counter()
        model = getattr(cggm, function)(x, y, *arguments, **options)
        seconds.append(time.perf_counter() - began)
        peak = peak or resident("self", "VmHWM") - idle
    signal.alarm(0)
    penalties = model.lambda_network, model.lambda_snp
    return Timing(float(np.median(seconds)), peak, model.precision, model.theta, penalties)


def resident(process: int | str, field: str) -> float:
    """In MB; 0 once the process has ended."""
    try:
        found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    except OSError:
        return 0
    return int(found[1]) * 1024 / 1e6 if found else 0


def time_authors(
    program: Path,
    flags: list[str],
    folder: Path,
    shape: tuple[int, int, int],
    penalties: tuple[float, float],
    limit: float,
) -> Timing | None:
    """One run on X.txt and Y.txt, by the program's own clock, which leaves out reading them.

    None if it is still running after `limit` seconds.
    """
    n, p, q = shape
    command = [
        program.resolve(),
        "-v",
        0,
        "-i",
        100,
        "-y",
        penalties[0],
        "-x",
        penalties[1],
        *flags,
    ]
    command += [n, q, n, p, "Y.txt", "X.txt", "precision", "theta", "stats"]
    began, peak = time.perf_counter(), 0.0
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    with subprocess.Popen(
        list(map(str, command)), cwd=folder, env=environment, stdout=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            peak = max(peak, resident(run.pid, "VmHWM"))
            if time.perf_counter() - began > limit:
                run.kill()
                return None
            time.sleep(0.1)
    if run.returncode:
        raise RuntimeError(f"{program} failed with status {run.returncode}")
    clock = re.search(r"^time .*?(\S+)\s*$", (folder / "stats").read_text(), re.M)
    seconds = float(clock[1]) if clock else time.perf_counter() - began
    return Timing(
        seconds, peak, _triplets(folder / "precision"), _triplets(folder / "theta"), penalties
    )


def _triplets(path: Path) -> sp.spmatrix:
    """The first line is the shape; the rest are entries, numbered from 1."""
    size, *entries = np.loadtxt(path, ndmin=2)
    rows, columns, values = np.reshape(entries, (-1, 3)).T
    return sp.csr_matrix(
        (values, (rows.astype(int) - 1, columns.astype(int) - 1)), (int(size[0]), int(size[1]))
    )


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(tuple(_measure(*pickle.load(sys.stdin.buffer)))))
