"""Threads, memory and run time for each job, from a study's size as its files suggest it.

They are generous, since a job that outgrows them is killed, and they grow with each retry.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from cggm.filesets import find_filesets
from cggm.pipeline.settings import uses_fdr

Estimate = Callable[..., int]
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".xlsx")


class Size(NamedTuple):
    samples: int
    snps: int
    genes: int
    table_mb: float

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Size":
        filesets = find_filesets(settings["genotypes"])
        with filesets[0].samples.open("rb") as file:
            samples = max(sum(1 for _ in file), 1)
        snps = sum(_unpacked(files.variants) for files in filesets) / 25
        table = _unpacked(Path(settings["expression"]))
        genes = min(table / samples / 6, settings["filter"]["top_genes"] or 60_000)
        return cls(samples, math.ceil(snps), math.ceil(genes), table / 1e6)


EXAMPLE = Size(500, 5000, 300, 1)


def _unpacked(path: Path) -> int:
    return path.stat().st_size * (3 if path.suffix in _PACKED else 1)


class Resources:
    def __init__(self, size: Size, settings: dict[str, Any]) -> None:
        n, p, q, table_mb = size
        solver = settings["solver"]
        scan = 2 * n * q * (p + q / 2)  # operations in one look at every gradient
        self.threads = int(min(max(1, scan / 2e9, q / 500), 32))

        store = 2e-6 * n * p
        elastic = 2500 + 0.1 * q + 1e-6 * n * (100 * q + 16 * min(p, 60 * q)) + 2e-4 * p
        if solver["method"] != "block":
            elastic += 2e-4 * q * q + (1.2e-4 * p * q + 8e-6 * p * p) * (
                solver["method"] == "joint"
            )
        rounds = 1
        if uses_fdr(settings):
            elastic, rounds = 2 * elastic, 5 * (1 + settings["confidence"]["permutations"])
        minutes = 15 + 20 * scan / (20e9 * self.threads) / 60 + (q / 2000) ** 2
        fitting = 500 + store + 5e-4 * p + (solver["memory_mb"] or elastic)
        self._needs = {
            "prepare": (
                1000 + 6 * table_mb + 2e-3 * p + store + 3e-5 * n * n,
                15 + (n * p + 50 * n * q) / 3e8,
            ),
            "fit": (fitting, rounds * minutes),
            "refit": (fitting, minutes),
            "export": (1500 + 0.15 * q + 1e-3 * p + store, 15 + q / 1000),
        }

    def memory(self, stage: str) -> Estimate:
        return lambda wildcards, attempt: math.ceil(self._needs[stage][0] * attempt)

    def minutes(self, stage: str) -> Estimate:
        return lambda wildcards, attempt: math.ceil(self._needs[stage][1] * attempt**2)
