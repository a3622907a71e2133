"""Time cggm.fit beside the floor, an earlier commit and, given their paths, the authors' programs.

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
from benchmarks.earlier import unpack
from benchmarks.timing import Timing, product_rate, time_authors, time_cggm

RULE: dict[str, Any] = {"tol": 0.01, "max_violation": None, "threads": 2}
# Which workloads are also run in which way. "only" replaces the run without a budget.
AUTHORS = ("cohort-small", "cohort-chr1", "yeast", "chain", "clustered")
ONE_THREAD = ("cohort-chr1", "cohort-genome", "study", "proteome", "tissue")
SEARCH = ("cohort-chr1", "yeast", "study")  # for the edges of the workload's own penalties
FIVE_PER_GENE = ("proteome", "yeast-adjusted")
TENTH = ("cohort-genome", "study")
BUDGETS = {
    "cohort-genes": [300],
    "cohort-chr1": [150],
    "yeast": [150, 60],
    "clustered": [200],
    "study": [200],
    "tissue": [2000],
}
ONLY_BUDGETS = {"million-snps": 2000, "chain-large": 2000}

Programs = dict[str, tuple[Path, list[str]]]


class Bench:
    """One workload's data, in a folder, and a table row for each run on it."""

    def __init__(
        self, name: str, workload: workloads.Workload, folder: Path, args: argparse.Namespace
    ) -> None:
        self.name, self.workload, self.folder, self.args = name, workload, folder, args
        self.x, self.y = workload.data()
        np.save(folder / "X.npy", self.x)
        np.save(folder / "Y.npy", self.y)
        self.penalties = workload.lambda_network, workload.lambda_snp
        operations = 2 * workload.n * workload.q * (workload.p + workload.q / 2)
        self.floor = operations / product_rate(RULE["threads"])
        self.repeats = 1 if self.floor > 2 else args.repeats

    def row(self, run: str, timing: Timing, ratio: str = "", earlier: str = "") -> None:
        found = certify(self.x, self.y, timing.precision, timing.theta, timing.penalties)
        seconds = f"{timing.seconds:.2f}" + ("" if found[1] < RULE["tol"] else " (does not count)")
        figures = f"{timing.megabytes:.0f} | {found[0]:.3f} | {found[1]:.4f}"
        print(f"| {self.name} | {run} | {seconds} | {ratio} | {earlier} | {figures} |", flush=True)
        if self.args.keep:
            stem = self.args.keep / "".join(filter(str.isalnum, self.name + run))
            sp.save_npz(f"{stem}_precision", timing.precision)
            sp.save_npz(f"{stem}_theta", timing.theta)

    def run(
        self,
        targets: tuple[int, int] | None = None,
        beside: Timing | None = None,
        compare: bool = True,
        **options: Any,
    ) -> Timing:
        """A fit or, for `targets`, a search. `compare` times the earlier commit on it too."""
        function = "fit_to_edges" if targets else "fit"
        call = self.folder, function, targets or self.penalties, self.repeats
        timing = time_cggm(*call, **RULE | options)
        assert timing is not None
        ratio, earlier = f"{timing.seconds / self.floor:.1f} × floor of {self.floor:.2f} s", ""
        if beside:
            ratio = f"{timing.seconds / beside.seconds:.2f} × `fit`"
        if compare and self.args.source:
            limit = self.args.stop_at * timing.seconds
            then = time_cggm(*call, self.args.source, limit, **RULE | options)
            earlier = (
                f"{then.seconds / timing.seconds:.2f} ×"
                if then
                else f"over {self.args.stop_at:g} ×"
            )
        title = ", ".join([f"`{function}`", *(f"`{k}={v}`" for k, v in options.items())])
        self.row(title, timing, ratio, earlier)
        return timing

    def authors(self, programs: Programs, ours: Timing) -> None:
        """Once a program has taken longer than the other did, its time no longer matters."""
        np.savetxt(self.folder / "X.txt", self.x, "%.10g")
        np.savetxt(self.folder / "Y.txt", self.y, "%.10g")
        limit = np.inf
        for name, (program, flags) in programs.items():
            timing = time_authors(
                program, flags, self.folder, self.workload[1:4], self.penalties, limit
            )
            if timing is None:
                print(f"| {self.name} | {name} | stopped at {limit:.0f} | | | | | |", flush=True)
            else:
                self.row(name, timing, f"{timing.seconds / ours.seconds:.0f} × cggm")
                limit = 1.02 * timing.seconds + 5  # allows for reading the input


def measure(bench: Bench, programs: Programs) -> None:
    name = bench.name
    if name in ONLY_BUDGETS:
        bench.run(memory_mb=ONLY_BUDGETS[name])
        return
    plain = bench.run()
    if name in ONE_THREAD:
        bench.run(beside=plain, compare=False, threads=1)
    for budget in BUDGETS.get(name, ()):
        bench.run(beside=plain, compare=name != "tissue", memory_mb=budget)
    if name in SEARCH:
        targets = sp.triu(plain.precision, 1).nnz, plain.theta.nnz
        bench.run(targets, plain)
        bench.run(targets, plain, memory_mb=BUDGETS[name][0])
    if name in FIVE_PER_GENE:
        bench.run((5 * bench.workload.q, plain.theta.nnz), plain)
    if name in AUTHORS and programs:
        bench.authors(programs, plain)
    if name in TENTH:
        smaller = bench.workload._replace(p=bench.workload.p // 10)
        tenth = Bench(f"{name}, a tenth of the SNPs", smaller, bench.folder, bench.args)
        tenth.run(beside=plain, compare=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads to run; all by default")
    parser.add_argument("--workloads", type=Path, help="a module whose WORKLOADS replace our own")
    parser.add_argument("--yeast", type=Path, help="the folder of the yeast study")
    parser.add_argument("--against", metavar="COMMIT", help="time this commit too")
    parser.add_argument(
        "--stop-at", type=float, default=12, help="times our time; it is stopped then"
    )
    parser.add_argument("--fast", type=Path, help="the authors' fast_scggm")
    parser.add_argument("--mega", type=Path, help="the authors' mega_scggm")
    parser.add_argument("--repeats", type=int, default=3, help="but 1 where the floor is over 2 s")
    parser.add_argument("--keep", type=Path, help="save each run's Λ and Θ in this folder")
    args = parser.parse_args()
    known = workloads.from_module(args.workloads) if args.workloads else dict(workloads.OWN)
    if args.yeast:
        known["yeast"] = workloads.from_yeast(args.yeast)
    if unknown := set(args.names) - set(known):
        parser.error(f"no workload {', '.join(unknown)}; choose from {', '.join(known)}")
    # Mega-sCGGM leaves its -r option uninitialised unless it is given.
    given = {"Fast-sCGGM": (args.fast, []), "Mega-sCGGM": (args.mega, ["-r", "0", "-n", "2"])}
    programs = {name: how for name, how in given.items() if how[0]}

    columns = "Workload", "Run", "Seconds", "Ratio", args.against or "", "Peak MB", "Objective"
    print("|", " | ".join(columns), "| Criterion |")
    print("|---|---|--:|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        args.source = unpack(args.against, Path(folder, "earlier")) if args.against else None
        for name in args.names or known:
            measure(Bench(name, known[name], Path(folder), args), programs)


if __name__ == "__main__":
    main()
