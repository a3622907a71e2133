"""Threads, memory and run time for each job, estimated from the study's size.

The estimates are generous, since a job that outgrows them is killed, and they grow with each retry.
In the formulas, n counts the fitted samples, p SNPs and q genes.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from cggm.pipeline.forecast import Workload
from cggm.pipeline.study_size import StudySize as StudySize
from cggm.settings.definitions import Settings
from cggm.settings.sections import certain_permutations
from cggm.thresholds import MAX_KINSHIP_SAMPLES, MAX_NOISE_RANK

MB = 1e6

# Another thread pays for itself with this many operations in a scan, or with this many genes.
_OPERATIONS_PER_THREAD = 2e9
_GENES_PER_THREAD = 500
_MAX_THREADS = 32
_FEWEST_LATE_THREADS = 4
_MOST_READING_THREADS = 4  # more would gain little, and keep the compiling waiting

# Memory that a job needs whatever the study.
INTERPRETER_MB = 500
_COMPILER_MB = 1200
_PREPARE_MB = 1000
_SOLVER_MB = 2500
_EXPORT_MB = 1500
_SCAN_THREAD_MB = 100, 400  # the least and most, by the size of the region that it fine-maps

# Bytes of memory for each of the things named: _FIT_SNP is what a fit needs for each SNP.
# The prepared genotypes count too. They are not a job's own memory, but every scan is slow unless
# the system can cache them.
_GENOTYPED_PERSON = 3000
_PREPARE_TABLE_BYTE = 6
_PREPARE_SNP = 400
_PREPARE_EXPRESSION_VALUE = 30
_PREPARE_SAMPLE_PAIR = 40  # for the checks and the mixed model
_COMPONENTS_SAMPLE_PAIR = 50
_FIT_SNP = 200
_FIT_GENE = 100_000
_FIT_EXPRESSION_VALUE = 100
_FIT_CANDIDATE_CALL = 16
_COVARIANCE_GENE_PAIR = 5  # for dual ascent
_DENSE_GENE_PAIR = 200  # for the methods other than "block"
_JOINT_SNP_GENE_PAIR = 120
_JOINT_SNP_PAIR = 8
_WHITENING_SAMPLE_PAIR = 16
_TRAIT_SAMPLE_PAIR = 80
_SCAN_VALUE = 50  # of the genes' expression, and of the shuffled genes'
_SCAN_THREAD_CALL = 1  # it needs 20 for each call of a region, which may have a twentieth of them
_NOISE_VALUE, _NOISE_PAIR = 12, 32  # in each process that models a block's shared noise
_EXPORT_SNP = 250
_EXPORT_GENE = 150_000

# SNPs whose genotypes the solver holds: the first number while that is cheap, then the second.
_CANDIDATES_PER_GENE = 60, 15
_AMPLE_CANDIDATES_MB = 8000
_USUAL_BLOCKS = 23  # of the genome, as in people; each may have a process
_MOST_SHUFFLED_GENES = 1000  # in a study large enough for them to matter
_MAX_DENSE_GENES = 40_000  # the most whose covariance is allowed for

# Run time.
_MIN_MINUTES = 15
_CALLS_PER_MINUTE = 3e8  # in preparation
_SKIPPED_CALLS_PER_MINUTE = 3e9  # of people who are not fitted
_CUBED_SAMPLES_PER_MINUTE = 1e11  # to find principal components
_CALLS_PER_EXPRESSION_VALUE = 50  # preparing one value takes as long as this many calls
_SCANS_PER_SEARCH = 20
_SCANS_PER_TEST = 6
_NOISE_MODELS = 200  # products of genes by genes by samples, in all the blocks of the genome
_THREAD_OPERATIONS_PER_MINUTE = 1.2e12
_GENE_PAIRS_PER_MINUTE = 4e6  # in the Λ steps of a search
_FDR_SEARCH_ROUNDS = 5
_EXPORTED_GENES_PER_MINUTE = 1000
_TRAIT_VALUES_PER_MINUTE = 5e5  # of expression


class Need(NamedTuple):
    """What a job asks for on its first attempt."""

    megabytes: float
    minutes: float


class Resources:
    """The values of the rules' `threads:` and `resources:`.

    A `stage` names an estimate, which several rules may share: "prepare", "fit", "permutation",
    "refit", "scan", "export", "report", "summary", "traits", "held_out" or "paths"; or, given the
    size of a `second` study, "prepare_second", "replicate" or "conditions".
    """

    def __init__(
        self, size: StudySize, settings: Settings, second: StudySize | None = None
    ) -> None:
        sizes = [size, size.transposed] if size.transposed else [size]
        self.threads = max(map(_useful_threads, sizes))
        # Once few jobs are left to run beside them, even a small study's should use more.
        self.late_threads = max(self.threads, _FEWEST_LATE_THREADS)
        self._shared = partial(Workload(size.samples, size.snps, size.genes).shared, settings)
        self.reading_threads = min(self.threads, _MOST_READING_THREADS)
        self._needs = [_needs(possible, settings, self.threads) for possible in sizes]
        if second:
            for other in filter(None, (second, second.transposed)):
                self._needs.append(_second_study_needs(size, other, settings, self.threads))

    def shared_threads(
        self,
        name: str,
        cores: Callable[[], int | None],
        is_alone: Callable[[], bool] = lambda: False,
    ) -> Callable[..., int]:
        """Return the function for the `threads` of a job that can run beside another.

        `cores` gives the number that they must share, or None on a cluster. `is_alone` says whether
        the other has ended. Snakemake asks again once the job is ready to start.
        """
        most = self.late_threads if name == "plots" else self.threads

        def threads(wildcards: Any) -> int:
            shared = cores()
            if shared is None or is_alone():
                return most
            return min(self._shared(shared)[1][name], most)

        return threads

    def memory(self, stage: str) -> Callable[..., int]:
        """Return the function for a rule's `mem_mb`, which grows in step with the attempt."""
        megabytes = max(needs[stage].megabytes for needs in self._needs if stage in needs)
        return lambda wildcards, attempt: math.ceil(megabytes * attempt)

    def minutes(self, stage: str) -> Callable[..., int]:
        """Return the function for a rule's `runtime`, which grows with the attempt's square."""
        minutes = max(needs[stage].minutes for needs in self._needs if stage in needs)
        return lambda wildcards, attempt: math.ceil(minutes * attempt**2)

    def request(self, stage: str) -> dict[str, Callable[..., int | None]]:
        """Return a rule's `resources`.

        They cancel a profile's default `mem_mb_per_cpu`, which Slurm would prefer to `mem_mb`.
        """
        return {
            "mem_mb": self.memory(stage),
            "mem_mb_per_cpu": lambda wildcards: None,
            "runtime": self.minutes(stage),
        }


def requested_mb(resources: Any, threads: int) -> Any:
    """Return the memory that the Slurm plugin would ask for, given a job's resources.

    It may be None or text, since Snakemake passes on whatever the user set.
    """
    per_cpu, cpus = resources.get("mem_mb_per_cpu"), resources.get("cpus_per_task")
    if per_cpu and isinstance(per_cpu, int | float):
        return per_cpu * (cpus if isinstance(cpus, int) and cpus > 0 else threads)
    return resources.get("mem_mb")


def _useful_threads(size: StudySize) -> int:
    useful = max(size.scan_operations / _OPERATIONS_PER_THREAD, size.genes / _GENES_PER_THREAD)
    return int(min(max(1, useful), _MAX_THREADS))


def _needs(size: StudySize, settings: Settings, threads: int) -> dict[str, Need]:
    """Return each stage's need."""
    refit, export = _fit_need(size, settings, threads), _export_need(size)
    permutations = certain_permutations(settings.confidence.permutations)
    # Each round of a search by FDR fits the data and every permutation.
    searches = _FDR_SEARCH_ROUNDS * (1 + permutations) if settings.penalty.uses_fdr else 1
    return {
        "prepare": _prepare_need(size, settings),
        "fit": refit._replace(minutes=refit.minutes * searches),
        "refit": refit,
        "permutation": refit._replace(minutes=refit.minutes * max(permutations, 1)),
        "scan": _scan_need(size, threads),
        "export": export,
        "report": _scan_need(size, threads=1),  # it models one block's shared noise at a time
        "summary": Need(INTERPRETER_MB, _MIN_MINUTES),
        "kernels": Need(_COMPILER_MB, _MIN_MINUTES),
        "traits": _traits_need(size, settings),
        "held_out": _held_out_need(size),
        "paths": export._replace(megabytes=export.megabytes + _people_mb(size)),
    }


def _second_study_needs(
    first: StudySize, second: StudySize, settings: Settings, threads: int
) -> dict[str, Need]:
    """Comparing the studies takes what the first one's tables take, and reads the second again."""
    preparing, tables = _prepare_need(second, settings), _export_need(first)
    both = Need(tables.megabytes + preparing.megabytes, tables.minutes + preparing.minutes)
    scan = _scan_need(first, threads)
    conditions = scan._replace(megabytes=scan.megabytes + preparing.megabytes - _PREPARE_MB)
    return {"prepare_second": preparing, "replicate": both, "conditions": conditions}


def _people_mb(size: StudySize) -> float:
    """The memory for the IDs, covariates and traits of everyone who is genotyped."""
    return _GENOTYPED_PERSON * size.genotyped / MB


def _prepare_need(size: StudySize, settings: Settings) -> Need:
    n, p, q = size.samples, size.snps, size.genes
    held_bytes = max(_PREPARE_TABLE_BYTE * size.table_bytes, _PREPARE_EXPRESSION_VALUE * n * q)
    held_bytes += _PREPARE_SNP * p + size.store_bytes
    pair_bytes = _PREPARE_SAMPLE_PAIR * min(n, MAX_KINSHIP_SAMPLES) ** 2
    minutes = n * (p + _CALLS_PER_EXPRESSION_VALUE * q) / _CALLS_PER_MINUTE
    minutes += size.unprofiled * p / _SKIPPED_CALLS_PER_MINUTE
    if settings.adjust.genotype_pcs or settings.adjust.expression_pcs:  # at any number of samples
        pair_bytes = _COMPONENTS_SAMPLE_PAIR * n * n
        variables = n + p * bool(settings.adjust.genotype_pcs) / 10
        minutes += n * n * variables / _CUBED_SAMPLES_PER_MINUTE
    return Need(
        megabytes=_PREPARE_MB + _people_mb(size) + (held_bytes + pair_bytes) / MB,
        minutes=_MIN_MINUTES + minutes,
    )


def _held_out_need(size: StudySize) -> Need:
    """The job reads everyone's genotypes, but holds only a block of them at a time."""
    return Need(
        megabytes=_PREPARE_MB + _people_mb(size) + _PREPARE_SNP * size.snps / MB,
        minutes=_MIN_MINUTES + size.genotyped * size.snps / _SKIPPED_CALLS_PER_MINUTE,
    )


def _fit_need(size: StudySize, settings: Settings, threads: int) -> Need:
    """Estimate one search for the penalties, which also serves for a refit."""
    fixed_mb = INTERPRETER_MB + (size.store_bytes + _FIT_SNP * size.snps) / MB
    scan_minutes = (
        _SCANS_PER_SEARCH * size.scan_operations / (_THREAD_OPERATIONS_PER_MINUTE * threads)
    )
    return Need(
        megabytes=fixed_mb + (settings.solver.memory_mb or _solver_mb(size, settings)),
        minutes=_MIN_MINUTES + scan_minutes + size.genes**2 / _GENE_PAIRS_PER_MINUTE,
    )


def _solver_mb(size: StudySize, settings: Settings) -> float:
    """Estimate the memory that the solver needs to run at full speed."""
    n, p, q = size.samples, size.snps, size.genes
    held_bytes: float = q * (_FIT_GENE + _FIT_EXPRESSION_VALUE * n)
    ample, enough = (_FIT_CANDIDATE_CALL * n * min(p, count * q) for count in _CANDIDATES_PER_GENE)
    held_bytes += max(min(ample, _AMPLE_CANDIDATES_MB * MB), enough)
    held_bytes += _COVARIANCE_GENE_PAIR * min(q, _MAX_DENSE_GENES) ** 2
    held_bytes += _WHITENING_SAMPLE_PAIR * _kinship_pairs(size, settings)
    if settings.solver.method != "block":
        held_bytes += _DENSE_GENE_PAIR * q * q
    if settings.solver.method == "joint":
        held_bytes += _JOINT_SNP_GENE_PAIR * p * q + _JOINT_SNP_PAIR * p * p
    solvers = 2 if settings.penalty.uses_fdr else 1  # a permutation's fit runs beside the search
    return solvers * (_SOLVER_MB + held_bytes / MB)


def _kinship_pairs(size: StudySize, settings: Settings) -> int:
    """The pairs of samples in the mixed model, if it may be used."""
    return min(size.samples, MAX_KINSHIP_SAMPLES) ** 2 if settings.adjust.relatedness else 0


def _traits_need(size: StudySize, settings: Settings) -> Need:
    n, q = size.samples, size.genes
    held_bytes = _FIT_EXPRESSION_VALUE * n * q + _TRAIT_SAMPLE_PAIR * _kinship_pairs(size, settings)
    return Need(
        megabytes=_SOLVER_MB + _people_mb(size) + held_bytes / MB,
        minutes=_MIN_MINUTES + n * q / _TRAIT_VALUES_PER_MINUTE,
    )


def _scan_need(size: StudySize, threads: int) -> Need:
    """The tests of every gene, or those of every module."""
    n, q, export = size.samples, size.genes, _export_need(size)
    least, most = _SCAN_THREAD_MB
    thread_bytes = min(max(_SCAN_THREAD_CALL * n * size.snps, least * MB), most * MB)
    held_bytes = _SCAN_VALUE * n * (q + _MOST_SHUFFLED_GENES) + thread_bytes * threads
    held_bytes += _WHITENING_SAMPLE_PAIR * min(n, MAX_KINSHIP_SAMPLES) ** 2
    rank = min(n, q, MAX_NOISE_RANK)
    held_bytes += min(threads, _USUAL_BLOCKS) * rank * (_NOISE_VALUE * n + _NOISE_PAIR * rank)
    scans = _SCANS_PER_TEST * size.scan_operations / (_THREAD_OPERATIONS_PER_MINUTE * threads)
    noise = _NOISE_MODELS * n * q * min(n, q) / _THREAD_OPERATIONS_PER_MINUTE
    return Need(export.megabytes + held_bytes / MB, export.minutes + scans + noise)


def _export_need(size: StudySize) -> Need:
    held_bytes = _EXPORT_GENE * size.genes + _EXPORT_SNP * size.snps + size.store_bytes
    return Need(
        megabytes=_EXPORT_MB + held_bytes / MB,
        minutes=_MIN_MINUTES + size.genes / _EXPORTED_GENES_PER_MINUTE,
    )
