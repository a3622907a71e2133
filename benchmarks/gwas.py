"""Time and peak memory of reading a large GWAS, beside pandas.read_csv told its exact format."""

import argparse
import gzip
import multiprocessing
import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from scipy.special import ndtr

from benchmarks.timing import resident
from cggm.pipeline.job import Workplace
from cggm.pipeline.stages.gwas import ReadGwas

CHROMOSOMES, LENGTH = 22, 130_000_000


def write_gwas(path: Path, rows: int, ours: pd.DataFrame) -> None:
    """In GWAS-SSF. It has all of our variants, with their names, among random others."""
    random, bases = np.random.default_rng(0), np.array(list("ACGT"))
    with path.open("wb") as file:
        for chrom in range(1, CHROMOSOMES + 1):
            own, count = ours[ours.chrom == str(chrom)], (rows - len(ours)) // CHROMOSOMES
            first, numbers = random.integers(4, size=count), chrom * 10**7 + np.arange(count)
            others = {
                "position": random.integers(1, LENGTH, count),
                "effect_allele": bases[first],
                "other_allele": bases[(first + 1) % 4],
                "frequency": random.random(count),
                "snp": pc.binary_join_element_wise("rs", pa.array(numbers).cast("string"), ""),
            }
            part = pd.concat([own[list(others)], pa.table(others).to_pandas()])
            part, z = part.sort_values("position"), random.standard_normal(len(part))
            columns = {
                "chromosome": np.full(len(z), chrom),
                "base_pair_location": part.position,
                "effect_allele": part.effect_allele,
                "other_allele": part.other_allele,
                "beta": (0.002 * z).round(7),
                "standard_error": random.uniform(0.00199, 0.00201, len(z)).round(7),
                "effect_allele_frequency": part.frequency.round(5),
                "p_value": (2 * ndtr(-np.abs(z))).round(7),
                "rsid": part.snp,
                "n": np.full(len(z), 450_000),
            }
            if chrom == 1:
                file.write("\t".join(columns).encode() + b"\n")
            options = pyarrow.csv.WriteOptions(
                include_header=False, delimiter="\t", quoting_style="none"
            )
            pyarrow.csv.write_csv(pa.table(columns), file, options)


def by_cggm(path: Path, outdir: Path) -> None:
    ReadGwas(str(path), 1).run(Workplace(outdir))


def by_pandas(path: Path, outdir: Path) -> None:
    pd.read_csv(path, sep="\t")


def measure(read: Callable[[Path, Path], None], path: Path, outdir: Path) -> tuple[float, float]:
    began = time.perf_counter()
    read(path, outdir)
    return time.perf_counter() - began, resident("self", "VmHWM")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the outdir of a human study, once prepared")
    parser.add_argument("--rows", type=int, default=20_000_000)
    args = parser.parse_args()
    ours = pa.concat_tables(Workplace(args.results).study().placed_variants()).to_pandas()
    print("| File | cggm, seconds | Peak MB | pandas, seconds | Peak MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        plain, packed = Path(folder, "gwas.tsv"), Path(folder, "gwas.tsv.gz")
        Path(folder, "work").mkdir()
        Path(folder, "work/study").symlink_to(args.results.resolve() / "work/study")
        write_gwas(plain, args.rows, ours)
        with plain.open("rb") as source, gzip.open(packed, "wb", compresslevel=1) as target:
            shutil.copyfileobj(source, target)
        for path in (plain, packed):
            cells = [path.name]
            for read in (by_cggm, by_pandas):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                    seconds, megabytes = fresh.submit(measure, read, path, Path(folder)).result()
                cells += [f"{seconds:.1f}", f"{megabytes:.0f}"]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
