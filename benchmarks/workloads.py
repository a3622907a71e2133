"""Problems to time: the project's own, those of another module, or a real study."""

import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bed_reader import open_bed

from cggm import simulate
from cggm._util.arrays import Array


class Workload(NamedTuple):
    make: Callable[..., tuple[Array, Array]]  # (n, p, q, random generator) -> X, Y
    n: int
    p: int
    q: int
    lambda_network: float
    lambda_snp: float

    def data(self) -> tuple[Array, Array]:
        x, y = self.make(self.n, self.p, self.q, np.random.default_rng(0))
        return np.ascontiguousarray(x - x.mean(0)), np.ascontiguousarray(y - y.mean(0))


def standardised(a: Array) -> Array:
    return (a - a.mean(0)) / a.std(0)


def _own(name: str, n: int, p: int, q: int, _: Any) -> tuple[Array, Array]:
    data = getattr(simulate, name)(n, p, q)
    return (standardised(data.X), standardised(data.Y)) if name == "study" else (data.X, data.Y)


OWN = {
    "chain": Workload(partial(_own, "chain"), 100, 8000, 4000, 2.0, 1.5),
    "clustered": Workload(partial(_own, "clustered"), 200, 20_000, 4000, 0.075, 0.25),
    "study": Workload(partial(_own, "study"), 300, 50_000, 3000, 0.22, 0.45),
}


def from_module(path: Path) -> dict[str, Workload]:
    """The module's WORKLOADS maps names to the fields of `Workload`."""
    return {
        name: Workload(*fields) for name, fields in runpy.run_path(str(path))["WORKLOADS"].items()
    }


def from_yeast(folder: Path) -> Workload:
    """Every marker and gene, standardised, with nothing merged."""
    bed = open_bed(folder / "genotypes.bed")
    y = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0)[list(bed.iid)].to_numpy().T
    data = standardised(bed.read(dtype="float64")), standardised(y)
    return Workload(lambda *_: data, *data[0].shape, y.shape[1], 0.7, 0.5)


def resized(known: dict[str, Workload], name: str) -> Workload:
    """A known workload; or, for name:samples:inputs:outputs:penalty, one of another size."""
    if ":" not in name:
        return known[name]
    name, n, p, q, penalty = name.split(":")
    return known[name]._replace(n=int(n), p=int(p), q=int(q), lambda_network=float(penalty))
