"""Threads, memory and run time for each job, from a study's size as its files suggest it.

They are generous, since a job that outgrows them is killed, and they grow with each retry.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from cggm.settings.definitions import Settings
from cggm.settings.filesets import find_filesets

MB = 1e6

# A study's size, from those of its files.
_PACKED, _PACKING_RATIO = (".gz", ".bz2", ".xz", ".zst", ".xlsx"), 3
_VARIANT_LINE_BYTES, _TABLE_CELL_BYTES, _MOST_GENES = 25, 6, 60_000

# Another thread pays for this many operations in a scan, or for this many genes.
_OPERATIONS_PER_THREAD, _GENES_PER_THREAD, _MOST_THREADS = 2e9, 500, 32

# Memory that a job needs whatever the study.
INTERPRETER_MB, _PREPARE_MB, _SOLVER_MB, _EXPORT_MB = 500, 1000, 2500, 1500
# Bytes for each of the things named.
_STORED_CALL = 2  # not the job's own memory, but every scan is slow unless the system can cache it
_PREPARE_TABLE_BYTE, _PREPARE_SNP, _PREPARE_SAMPLE_PAIR = 6, 400, 30
_FIT_SNP, _FIT_GENE, _FIT_EXPRESSION_VALUE, _FIT_CANDIDATE_CALL = 200, 100_000, 100, 16
_DENSE_GENE_PAIR, _JOINT_SNP_GENE_PAIR, _JOINT_SNP_PAIR = 200, 120, 8
_WHITENING_SAMPLE_PAIR, _TRAIT_SAMPLE_PAIR = 16, 80
_COVARIANCE_GENE_PAIR, _MOST_DENSE_GENES = 5, 40_000  # for dual ascent
_EXPORT_SNP, _EXPORT_GENE = 250, 150_000
_CANDIDATES_PER_GENE = 60  # SNPs whose genotypes the solver holds

# Run time.
_LEAST_MINUTES = 15
_CALLS_PER_MINUTE, _CALLS_PER_EXPRESSION_VALUE = 3e8, 50  # in preparation
_SCANS_PER_SEARCH, _THREAD_OPERATIONS_PER_MINUTE = 20, 1.2e12
_GENE_PAIRS_PER_MINUTE = 4e6  # in the Λ steps of a search
_RATE_SEARCH_ROUNDS = 5
_EXPORTED_GENES_PER_MINUTE = 1000
_TRAIT_VALUES_PER_MINUTE = 5e5  # of expression


class Size(NamedTuple):
    samples: int
    snps: int
    genes: int
    table_bytes: int

    @classmethod
    def of(cls, settings: Settings) -> "Size":
        assert settings.genotypes and settings.expression
        filesets = find_filesets(settings.genotypes)
        with filesets[0].samples.open("rb") as file:
            samples = max(sum(1 for _ in file), 1)
        snps = sum(_unpacked(files.variants) for files in filesets) / _VARIANT_LINE_BYTES
        table = _unpacked(Path(settings.expression))
        genes = min(table / samples / _TABLE_CELL_BYTES, settings.filter.top_genes or _MOST_GENES)
        return cls(samples, math.ceil(snps), math.ceil(genes), table)

    @property
    def scan_operations(self) -> float:
        """In one look at every gradient."""
        return 2 * self.samples * self.genes * (self.snps + self.genes / 2)

    @property
    def store_bytes(self) -> int:
        return _STORED_CALL * self.samples * self.snps


EXAMPLE = Size(500, 5000, 300, 1_000_000)


def _unpacked(path: Path) -> int:
    return path.stat().st_size * (_PACKING_RATIO if path.suffix in _PACKED else 1)


class Need(NamedTuple):
    megabytes: float
    minutes: float


class Resources:
    def __init__(self, size: Size, settings: Settings) -> None:
        useful = max(size.scan_operations / _OPERATIONS_PER_THREAD, size.genes / _GENES_PER_THREAD)
        self.threads = int(min(max(1, useful), _MOST_THREADS))
        refit = _fitting(size, settings, self.threads)
        fits = _RATE_SEARCH_ROUNDS * (1 + settings.confidence.permutations)
        self._needs = {
            "prepare": _preparing(size),
            "fit": Need(
                refit.megabytes, refit.minutes * (fits if settings.penalty.uses_fdr else 1)
            ),
            "refit": refit,
            "export": _exporting(size),
            "traits": _fitting_traits(size, settings),
        }

    def memory(self, stage: str) -> Callable[..., int]:
        return lambda wildcards, attempt: math.ceil(self._needs[stage].megabytes * attempt)

    def minutes(self, stage: str) -> Callable[..., int]:
        return lambda wildcards, attempt: math.ceil(self._needs[stage].minutes * attempt**2)

    @staticmethod
    def unset(wildcards: Any) -> None:
        """Cancels a profile's default `mem_mb_per_cpu`, which Slurm would prefer to `mem_mb`."""


def requested_mb(resources: Any, threads: int) -> Any:
    """What the Slurm plugin asks for, given a job's resources."""
    per_cpu, cpus = resources.get("mem_mb_per_cpu"), resources.get("cpus_per_task")
    if per_cpu and isinstance(per_cpu, int | float):
        return per_cpu * (cpus if isinstance(cpus, int) and cpus > 0 else threads)
    return resources.get("mem_mb")


def _preparing(size: Size) -> Need:
    n, p, q, table_bytes = size
    held = _PREPARE_TABLE_BYTE * table_bytes + _PREPARE_SNP * p + _PREPARE_SAMPLE_PAIR * n * n
    calls = n * (p + _CALLS_PER_EXPRESSION_VALUE * q)
    return Need(
        _PREPARE_MB + (held + size.store_bytes) / MB, _LEAST_MINUTES + calls / _CALLS_PER_MINUTE
    )


def _fitting(size: Size, settings: Settings, threads: int) -> Need:
    fixed_mb = INTERPRETER_MB + (size.store_bytes + _FIT_SNP * size.snps) / MB
    scanning = _SCANS_PER_SEARCH * size.scan_operations / (_THREAD_OPERATIONS_PER_MINUTE * threads)
    return Need(
        fixed_mb + (settings.solver.memory_mb or _solver_mb(size, settings)),
        _LEAST_MINUTES + scanning + size.genes**2 / _GENE_PAIRS_PER_MINUTE,
    )


def _solver_mb(size: Size, settings: Settings) -> float:
    """What the solver needs to run at full speed."""
    n, p, q, _ = size
    held = q * (_FIT_GENE + _FIT_EXPRESSION_VALUE * n)
    held += _FIT_CANDIDATE_CALL * n * min(p, _CANDIDATES_PER_GENE * q)
    held += _COVARIANCE_GENE_PAIR * min(q, _MOST_DENSE_GENES) ** 2
    if settings.adjust.relatedness:
        held += _WHITENING_SAMPLE_PAIR * n * n
    if settings.solver.method != "block":
        held += _DENSE_GENE_PAIR * q * q
    if settings.solver.method == "joint":
        held += _JOINT_SNP_GENE_PAIR * p * q + _JOINT_SNP_PAIR * p * p
    solvers = 2 if settings.penalty.uses_fdr else 1  # a shuffled fit runs beside the search
    return solvers * (_SOLVER_MB + held / MB)


def _fitting_traits(size: Size, settings: Settings) -> Need:
    n, _, q, _ = size
    held = _FIT_EXPRESSION_VALUE * n * q + settings.adjust.relatedness * _TRAIT_SAMPLE_PAIR * n * n
    return Need(_SOLVER_MB + held / MB, _LEAST_MINUTES + n * q / _TRAIT_VALUES_PER_MINUTE)


def _exporting(size: Size) -> Need:
    held = _EXPORT_GENE * size.genes + _EXPORT_SNP * size.snps + size.store_bytes
    return Need(_EXPORT_MB + held / MB, _LEAST_MINUTES + size.genes / _EXPORTED_GENES_PER_MINUTE)
