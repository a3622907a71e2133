"""Time reading a large expression table, beside pandas.read_csv told its exact format."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cggm.readers.tables.expression import read_expression
from cggm.study.samples.matching import SampleIndex


def median_seconds(read: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        values = read()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), values


def compare(path: Path, samples: list[str], turned: bool) -> str:
    def ours() -> Any:
        sample_index = SampleIndex(pd.DataFrame({"fid": "0", "iid": samples}), "genotypes")
        expression = sample_index.open(read_expression, path)
        return expression.values(list(sample_index.match(expression.layout).values()))

    def theirs() -> Any:
        return pd.read_csv(path, sep="\t", index_col=0).to_numpy()

    (mine, found), (other, expected) = median_seconds(ours), median_seconds(theirs)
    np.testing.assert_allclose(found, expected.T if turned else expected)
    return f"| {'columns' if turned else 'rows'} | {mine:.1f} | {other:.1f} | {mine / other:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--genes", type=int, default=60_000)
    args = parser.parse_args()
    random = np.random.default_rng(0)
    words = np.char.mod("%.4f", random.normal(5, 2, 100_000)).astype(object)
    cells = random.integers(len(words), size=(args.genes, args.samples))
    samples, genes = [f"S{k}" for k in range(args.samples)], [f"G{k}" for k in range(args.genes)]
    print("| Genes in | cggm, seconds | pandas, seconds | Ratio |\n|---|--:|--:|--:|")
    for turned in (False, True):
        rows, columns = (samples, genes) if turned else (genes, samples)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "expression.tsv")
            with path.open("w") as file:
                print("id", *columns, sep="\t", file=file)
                for name, row in zip(rows, cells.T if turned else cells, strict=True):
                    print(name, "\t".join(words[row]), sep="\t", file=file)
            print(compare(path, samples, turned), flush=True)


if __name__ == "__main__":
    main()
