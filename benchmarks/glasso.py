"""cggm without SNPs is the graphical lasso. Time it beside R's glasso and huge."""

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
    "glasso": "glasso(S, rho, thr = thr, penalize.diagonal = FALSE)$wi",
    "huge": 'huge(S, rho, method = "glasso", verbose = FALSE)$icov[[1]]',
}
# Arguments: the folder, the number of genes, the penalty and the threshold for stopping.
_SCRIPT = """
a <- commandArgs(TRUE); q <- as.integer(a[2]); library({package})
S <- matrix(readBin(file.path(a[1], "S"), "double", q * q), q)
rho <- as.double(a[3]); thr <- as.double(a[4])
took <- system.time(precision <- {call})
writeBin(as.vector(precision), file.path(a[1], "precision")); cat(took[["elapsed"]])
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("--workloads", type=Path, help="a module whose WORKLOADS replace our own")
    parser.add_argument("--threshold", default="0.01", help="glasso's thr")
    parser.add_argument("--cap", type=float, default=300, help="seconds")
    args = parser.parse_args()
    workload = (workloads.from_module(args.workloads) if args.workloads else workloads.OWN)[
        args.name
    ]
    y, penalties = workload.data()[1], (workload.lambda_network, 1.0)
    x, theta, q = np.zeros((len(y), 1)), sp.csr_matrix((1, y.shape[1])), y.shape[1]

    def report(name: str, seconds: float, precision: sp.spmatrix) -> None:
        objective, criterion = certify(x, y, precision, theta, penalties)
        print(f"| {name} | {seconds:.2f} | {objective:.3f} | {criterion:.4f} |", flush=True)

    print("| Program | Seconds | Objective | Criterion |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "X.npy", x)
        np.save(folder / "Y.npy", y)
        for threads in (1, 2):
            ours = time_cggm(folder, "fit", penalties, 3, threads=threads, max_violation=None)
            assert ours is not None
            report(f"cggm, threads={threads}", ours.seconds, ours.precision)
        (y.T @ y / len(y)).tofile(folder / "S")
        arguments = name, str(q), str(penalties[0]), args.threshold
        for package, call in _CALLS.items():
            (folder / "run.R").write_text(_SCRIPT.format(package=package, call=call))
            command = ["Rscript", str(folder / "run.R"), *arguments]
            try:
                seconds = float(subprocess.check_output(command, timeout=args.cap))
            except subprocess.TimeoutExpired:
                print(f"| {package} | stopped at {args.cap:g} | | |")
            else:
                found = sp.csr_matrix(np.fromfile(folder / "precision").reshape(q, q))
                report(package, seconds, (found + found.T) / 2)


if __name__ == "__main__":
    main()
