"""Time tensorQTL's cis and trans scans of a study, from its files, on the processor's cores.

The study has PLINK 1 genotypes, genes in rows, and an annotation with `chrom` and `start`.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

_COMPONENTS = 30  # of the expression, which its users give as covariates


def write_inputs(settings: dict[str, str], folder: Path) -> None:
    expression, genes = (
        pd.read_csv(settings[name], sep="\t", index_col=0) for name in ("expression", "annotation")
    )
    genes = genes.sort_values(["chrom", "start"])
    places = {"#chr": genes.chrom, "start": genes.start - 1, "end": genes.start, "id": genes.index}
    pd.DataFrame(places).join(expression).to_csv(folder / "genes.bed", sep="\t", index=False)
    components = np.linalg.eigh(np.cov(expression.T - expression.mean(axis=1)))[1]
    covariates = pd.DataFrame(components.T[-_COMPONENTS:], columns=expression.columns)
    covariates.to_csv(folder / "covariates.tsv", sep="\t")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="one that has tensorQTL")
    parser.add_argument("--study", type=Path, required=True, help="settings with absolute paths")
    parser.add_argument("--permutations", default="1000", help="its own default is 10,000")
    args = parser.parse_args()
    settings = yaml.safe_load(args.study.read_text())
    command = [args.python, "-m", "tensorqtl", settings["genotypes"], "genes.bed", "found"]
    command += ["--covariates", "covariates.tsv", "--permutations", args.permutations]
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(settings, Path(folder))
        print("| Scan | Seconds |\n|---|--:|")
        for mode in ("cis", "trans"):
            began = time.perf_counter()
            subprocess.run(
                [*command, "--mode", mode], cwd=folder, check=True, stdout=subprocess.DEVNULL
            )
            print(f"| {mode} | {time.perf_counter() - began:.0f} |", flush=True)


if __name__ == "__main__":
    main()
