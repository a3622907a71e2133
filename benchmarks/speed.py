"""Time cggm.fit beside the floor and, given their paths, the authors' two programs.

The floor is the time of one look at every gradient entry: 2nq(p + q/2) float32 operations at this
machine's matrix-product rate. A time counts only if an independent check finds the paper's
stopping rule met.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks import workloads
from benchmarks.certificate import certify
from benchmarks.timing import Timing, product_rate, time_authors, time_cggm

RULE: dict[str, Any] = {"tol": 0.01, "max_violation": None, "threads": 2}
# Which workloads are also run in which way. "only" replaces the run without a budget.
AUTHORS = ("cohort-small", "cohort-chr1", "yeast", "chain", "clustered")
ONE_THREAD = ("cohort-chr1", "cohort-genome", "study")
SEARCH = ("cohort-chr1", "yeast", "study")
TENTH = ("cohort-genome", "study")
BUDGETS = {"cohort-genes": 300, "cohort-chr1": 150, "yeast": 150, "clustered": 200, "study": 200}
ONLY_BUDGETS = {"million-snps": 2000, "chain-large": 2000}


class Bench:
    """One workload's data, in a folder, and a table row for each run on it."""

    def __init__(self, name: str, workload: workloads.Workload, folder: Path, repeats: int) -> None:
        self.name, self.workload, self.folder = name, workload, folder
        self.x, self.y = workload.data()
        np.save(folder / "X.npy", self.x)
        np.save(folder / "Y.npy", self.y)
        self.penalties = workload.lambda_network, workload.lambda_snp
        operations = 2 * workload.n * workload.q * (workload.p + workload.q / 2)
        self.floor = operations / product_rate(RULE["threads"])
        self.repeats = 1 if self.floor > 10 else repeats

    def row(self, run: str, timing: Timing, ratio: str = "") -> Timing:
        objective, criterion = certify(
            self.x, self.y, timing.precision, timing.theta, timing.penalties
        )
        seconds = f"{timing.seconds:.2f}" + ("" if criterion < RULE["tol"] else " (does not count)")
        ratio = ratio or f"{timing.seconds / self.floor:.1f} × floor of {self.floor:.2f} s"
        cells = (
            self.name,
            run,
            seconds,
            ratio,
            f"{timing.megabytes:.0f}",
            f"{objective:.3f}",
            f"{criterion:.4f}",
        )
        print("|", " | ".join(cells), "|", flush=True)
        return timing

    def fit(self, penalties: tuple[float, float] | None = None, **options: Any) -> Timing:
        return time_cggm(
            self.folder, "fit", penalties or self.penalties, self.repeats, **RULE | options
        )

    def search(self, like: Timing, **options: Any) -> None:
        """For the edge counts that the workload's own penalties give."""
        targets = sp.triu(like.precision, 1).nnz, like.theta.nnz
        found = time_cggm(self.folder, "fit_to_edges", targets, self.repeats, **RULE | options)
        ratio = f"{found.seconds / self.fit(found.penalties, **options).seconds:.2f} × a cold fit"
        self.row(
            ", ".join(["`fit_to_edges`", *(f"`{k}={v}`" for k, v in options.items())]), found, ratio
        )

    def authors(self, programs: dict[str, tuple[Path, list[str]]], ours: Timing) -> None:
        """Once a program has taken longer than the other did, its time no longer matters."""
        np.savetxt(self.folder / "X.txt", self.x, "%.10g")
        np.savetxt(self.folder / "Y.txt", self.y, "%.10g")
        limit = np.inf
        for name, (program, flags) in programs.items():
            timing = time_authors(
                program, flags, self.folder, self.workload[1:4], self.penalties, limit
            )
            if timing is None:
                print(f"| {self.name} | {name} | stopped at {limit:.0f} | | | | |", flush=True)
            else:
                self.row(name, timing, f"{timing.seconds / ours.seconds:.0f} × cggm")
                limit = 1.02 * timing.seconds + 5  # allows for reading the input


def measure(bench: Bench, programs: dict[str, tuple[Path, list[str]]]) -> None:
    name = bench.name
    if name in ONLY_BUDGETS:
        bench.row(f"`memory_mb={ONLY_BUDGETS[name]}`", bench.fit(memory_mb=ONLY_BUDGETS[name]))
        return
    plain = bench.row("`fit`", bench.fit())

    def compare(run: str, timing: Timing) -> None:
        bench.row(run, timing, f"{timing.seconds / plain.seconds:.2f} × `fit`")

    if name in ONE_THREAD:
        compare("one thread", bench.fit(threads=1))
    if name in BUDGETS:
        compare(f"`memory_mb={BUDGETS[name]}`", bench.fit(memory_mb=BUDGETS[name]))
    if name in SEARCH:
        bench.search(plain)
        bench.search(plain, memory_mb=BUDGETS[name])
    if name in AUTHORS and programs:
        bench.authors(programs, plain)
    if name in TENTH:
        smaller = Bench(
            name, bench.workload._replace(p=bench.workload.p // 10), bench.folder, bench.repeats
        )
        tenth = smaller.fit()
        smaller.row(
            "a tenth of the SNPs", tenth, f"`fit` is {plain.seconds / tenth.seconds:.1f} × this"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads to run; all by default")
    parser.add_argument("--workloads", type=Path, help="a module whose WORKLOADS replace our own")
    parser.add_argument("--yeast", type=Path, help="the folder of the yeast study")
    parser.add_argument("--fast", type=Path, help="the authors' fast_scggm")
    parser.add_argument("--mega", type=Path, help="the authors' mega_scggm")
    parser.add_argument("--repeats", type=int, default=3, help="but 1 where the floor is over 10 s")
    args = parser.parse_args()
    known = workloads.from_module(args.workloads) if args.workloads else dict(workloads.OWN)
    if args.yeast:
        known["yeast"] = workloads.from_yeast(args.yeast)
    if unknown := set(args.names) - set(known):
        parser.error(f"no workload {', '.join(unknown)}; choose from {', '.join(known)}")
    # Mega-sCGGM leaves its -r option uninitialised unless it is given.
    given = {"Fast-sCGGM": (args.fast, []), "Mega-sCGGM": (args.mega, ["-r", "0", "-n", "2"])}
    programs = {name: how for name, how in given.items() if how[0]}

    print(
        "| Workload | Run | Seconds | Ratio | Peak MB | Objective | Criterion "
        "|\n|---|---|--:|---|--:|--:|--:|"
    )
    for name in args.names or known:
        with tempfile.TemporaryDirectory() as folder:
            measure(Bench(name, known[name], Path(folder), args.repeats), programs)


if __name__ == "__main__":
    main()
