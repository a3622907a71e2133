"""Each job's peak memory beside its request, in small studies of unlike shapes."""

import argparse
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import cggm
from benchmarks.pipeline import ROOT, by_rule, run
from cggm.pipeline.plan import Plan


class Case(NamedTuple):
    genotyped: int
    profiled: int
    snps: int
    genes: int
    adjust: dict[str, Any]


CASES = {
    "few-profiled": Case(100_000, 500, 3000, 300, {}),
    "mixed-model": Case(5000, 5000, 3000, 100, {"relatedness": True}),
    "components": Case(7000, 7000, 2000, 100, {"expression_pcs": 2}),
    "many-genes": Case(100, 100, 2000, 6000, {}),
}
_STAGES = dict.fromkeys(("tables", "graphs", "plots", "report"), "export")
_STAGES |= dict.fromkeys(("signals", "findings"), "scan")


def write(case: Case, folder: Path) -> dict[str, Any]:
    """Write the study, with traits for everyone, and return its settings."""
    cggm.simulate.study(case.genotyped, case.snps, case.genes, traits=3).write(folder)
    columns = range(1 + case.profiled)
    table = pd.read_csv(folder / "expression.tsv", sep="\t", index_col=0, usecols=columns)
    table.to_csv(folder / "expression.tsv.gz", sep="\t")
    files = {"genotypes": "genotypes", "expression": "expression.tsv.gz", "annotation": "genes.tsv"}
    files |= {"covariates": "covariates.tsv", "traits": "traits.tsv"}
    settings = {"adjust": case.adjust, "confidence": {"permutations": 3}}
    return settings | {name: str(folder / file) for name, file in files.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--cores", default="2")
    args = parser.parse_args()
    print("| Study | Job | Peak MB | Requested MB |\n|---|---|--:|--:|")
    for name in args.cases or CASES:
        with tempfile.TemporaryDirectory() as folder:
            settings = write(CASES[name], Path(folder))
            costs = run(ROOT, Path(folder), settings, ["--cores", args.cores])[:-1]
            resources = Plan(settings).resources
        for rule, peak in by_rule(costs).megabytes.items():
            requested = resources.memory(_STAGES.get(rule, rule))(None, 1)
            print(f"| {name} | {rule} | {peak:.0f} | {requested} |", flush=True)


if __name__ == "__main__":
    main()
