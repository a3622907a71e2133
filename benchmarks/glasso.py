"""cggm without SNPs is the graphical lasso. Time it beside R's packages for that, on one thread.

R's times leave out forming the covariance matrix. Packages that are not installed are passed over.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from benchmarks import workloads
from benchmarks.certificate import certify
from benchmarks.timing import time_cggm

# Each package's call. huge always penalises the diagonal, which only makes its problem easier.
_CALLS = {
    "glassoFast": "glassoFast(S, off_diagonal, thr = thr)$wi",
    "glasso": "glasso(S, rho, thr = thr, penalize.diagonal = FALSE)$wi",
    "huge": 'huge(S, rho, method = "glasso", verbose = FALSE)$icov[[1]]',
}
_NOT_INSTALLED = 3
# Arguments: the folder, the number of genes, the penalty and the threshold for stopping.
_SCRIPT = """
if (!require({package}, quietly = TRUE)) quit(status = {not_installed})
a <- commandArgs(TRUE); q <- as.integer(a[2])
S <- matrix(readBin(file.path(a[1], "S"), "double", q * q), q)
rho <- as.double(a[3]); thr <- as.double(a[4])
off_diagonal <- matrix(rho, q, q); diag(off_diagonal) <- 0
took <- system.time(precision <- {call})
writeBin(as.vector(precision), file.path(a[1], "precision")); cat(took[["elapsed"]])
"""


def compare(
    name: str, workload: workloads.Workload, folder: Path, args: argparse.Namespace
) -> None:
    y, penalties = workload.data()[1], (workload.lambda_network, 1.0)
    x, theta, q = np.zeros((len(y), 1)), sp.csr_matrix((1, y.shape[1])), y.shape[1]

    def report(program: str, seconds: float, precision: sp.spmatrix) -> None:
        try:
            objective, criterion = certify(x, y, precision, theta, penalties)
            figures = f"{objective:.3f} | {criterion:.4f}"
        except AssertionError:
            figures = "not definite | "
        print(f"| {name} | {program} | {seconds:.2f} | {figures} |", flush=True)

    np.save(folder / "X.npy", x)
    np.save(folder / "Y.npy", y)
    ours = time_cggm(folder, "fit", penalties, 3, threads=1, max_violation=None)
    assert ours is not None
    report("cggm", ours.seconds, ours.precision)
    (y.T @ y / len(y)).tofile(folder / "S")
    for package, call in _CALLS.items():
        script = _SCRIPT.format(package=package, call=call, not_installed=_NOT_INSTALLED)
        (folder / "run.R").write_text(script)
        command = ["Rscript", folder / "run.R", folder, str(q), str(penalties[0]), args.threshold]
        try:
            done = subprocess.run(command, timeout=args.cap, capture_output=True)
        except subprocess.TimeoutExpired:
            print(f"| {name} | {package} | stopped at {args.cap:g} | | |")
            continue
        if done.returncode != _NOT_INSTALLED:
            done.check_returncode()
            found = sp.csr_matrix(np.fromfile(folder / "precision").reshape(q, q))
            report(package, float(done.stdout), (found + found.T) / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--workloads", type=Path, help="a module whose WORKLOADS replace our own")
    parser.add_argument("--threshold", default="0.01", help="the packages' thr")
    parser.add_argument("--cap", type=float, default=300, help="seconds")
    args = parser.parse_args()
    known = workloads.from_module(args.workloads) if args.workloads else workloads.OWN
    print("| Workload | Program | Seconds | Objective | Criterion |\n|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in args.names:
            compare(name, workloads.resized(known, name), Path(folder), args)


if __name__ == "__main__":
    main()
