"""Each job's time and peak memory in a whole run, without permutations and with them."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml
from bed_reader import open_bed

from benchmarks.timing import resident

SNAKEFILE = Path(__file__).resolve().parents[1] / "Snakefile"


def simulate_expression(prefix: Path, genes: int, folder: Path) -> dict[str, str]:
    """Gene modules, and a cis effect on a third of the genes. Returns the settings."""
    random, bed = np.random.default_rng(0), open_bed(f"{prefix}.bed")
    home = np.sort(random.choice(bed.sid_count, genes))
    copies = bed.read(np.s_[:, home]).T
    copies = np.nan_to_num(copies - np.nanmean(copies, 1, keepdims=True))
    factors = random.standard_normal((genes // 80 + 1, bed.iid_count))
    values = (
        random.exponential(0.7, (genes, 1)) * factors[random.integers(len(factors), size=genes)]
    )
    values += copies * random.standard_normal((genes, 1)) * (random.random((genes, 1)) < 1 / 3)
    values += 8 + random.standard_normal(values.shape)
    names = pd.Index([f"gene{k}" for k in range(genes)], name="gene_id")
    pd.DataFrame(values, names, bed.iid).to_csv(
        folder / "expression.tsv", sep="\t", float_format="%.4f"
    )
    places = {"chrom": bed.chromosome[home], "start": bed.bp_position[home].clip(0)}
    pd.DataFrame(places, names).to_csv(folder / "genes.tsv", sep="\t")
    return {
        "genotypes": str(prefix.resolve()),
        "expression": "expression.tsv",
        "annotation": "genes.tsv",
    }


def run(folder: Path, *arguments: str) -> None:
    """Print each job's time and memory, and the whole run's time."""
    command = [sys.executable, "-m", "snakemake", "-s", str(SNAKEFILE), "--cores", "2", *arguments]
    jobs: dict[int, tuple[str, float, float, float]] = {}
    began = time.time()
    with (
        (folder / "run.log").open("w") as log,
        psutil.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
    ):
        while process.poll() is None:
            for child in process.children(recursive=True):
                try:
                    words = child.cmdline()
                except psutil.Error:
                    continue
                if len(words) == 2 and (rule := re.search(r"\.(\w+)\.py$", words[1])):
                    _, start, _, peak = jobs.get(child.pid, ("", time.time(), 0, 0))
                    jobs[child.pid] = (
                        rule[1],
                        start,
                        time.time(),
                        max(peak, resident(child.pid, "VmHWM")),
                    )
            time.sleep(0.1)
    if process.returncode:
        print((folder / "run.log").read_text())
        raise subprocess.CalledProcessError(process.returncode, command)
    print("| Job | Seconds | Peak MB |\n|---|--:|--:|")
    for rule_name, start, end, peak in jobs.values():
        if end - start > 0.5:  # anything shorter is a job's own short-lived fork
            print(f"| {rule_name} | {end - start:.1f} | {peak:.0f} |")
    print(f"| whole run | {time.time() - began:.1f} | |\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--genotypes", type=Path, help="a PLINK 1 prefix to simulate expression on")
    source.add_argument("--study", type=Path, help="settings with absolute paths; else the example")
    parser.add_argument("--genes", type=int, default=10_000)
    parser.add_argument(
        "--keep", type=Path, help="work in this folder, and leave the results there"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        settings = yaml.safe_load(args.study.read_text()) if args.study else {}
        if args.genotypes:
            settings = simulate_expression(args.genotypes, args.genes, folder)
        for permutations in (0, 3):
            changes = {
                "outdir": f"with{permutations}",
                "confidence": {"permutations": permutations},
            }
            (folder / "study.yaml").write_text(yaml.safe_dump(settings | changes))
            print(f"With {permutations} permutations:\n")
            run(folder, "--configfile", "study.yaml")


if __name__ == "__main__":
    main()
