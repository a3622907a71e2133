"""The time and the memory that a run is likely to take, for `cggm check`.

Unlike the requests in `resources.py`, which must never fall short, these aim at the middle. No
result depends on them. Times are for two cores of the machines in docs/performance.md.
"""

from typing import NamedTuple

from cggm.settings.definitions import Settings
from cggm.tuning.permutation_count import Design, permutation_count

# Seconds for each of the things named.
_READ_GENOTYPE_SECONDS = 2e-8
_EXPRESSION_VALUE_SECONDS = 2e-6
_SCANNED_PRODUCT_SECONDS = 3.6e-12  # of a sample, a SNP and a gene
_SCANNED_GENOTYPE_SECONDS = 4e-9
_FITTED_GENE_SECONDS = 3e-3
_TESTED_GENE_SECONDS = 2e-3
_SHARED_NOISE_SECONDS = 1e-8  # of a sample, a gene, and a dimension of the genes' shared noise
_PERMUTATION_SECONDS = 0.02
_PERMUTED_GENE_SECONDS = 2e-5
_WHITENED_VALUE_SECONDS = 4e-11  # of a pair of samples, and a SNP or a gene
_BIC_VALUE_SECONDS = 3e-9  # of a sample and a pair of genes
_START_UP_SECONDS = 20  # of all the jobs
_SERIAL_SHARE = 0.35  # of the rest of the time, which more cores cannot shorten
_SCANS_PER_FIT = 3
_SCANS_PER_TEST = 4  # of every gene, and of every module
_FDR_ROUNDS = 3
_MOST_NOISE_DIMENSIONS = 3000

# Bytes for each of the things named.
_INTERPRETER_BYTES = 3.5e8
_GENE_PAIR_BYTES = 4
_EXPRESSION_VALUE_BYTES = 50
_CANDIDATE_GENOTYPE_BYTES = 4
_SNP_BYTES = 150
_CANDIDATES_PER_GENE = 20


class Forecast(NamedTuple):
    seconds: float
    megabytes: float  # of the largest job


def reading_seconds(samples: int, snps: int, genes: int) -> float:
    return samples * (_READ_GENOTYPE_SECONDS * snps + _EXPRESSION_VALUE_SECONDS * genes)


def tests_seconds(samples: int, snps: int, genes: int) -> float:
    """Those of every gene, and of every module."""
    noise = _SHARED_NOISE_SECONDS * samples * genes * min(samples, genes, _MOST_NOISE_DIMENSIONS)
    return (
        _TESTED_GENE_SECONDS * genes + _SCANS_PER_TEST * _scan_seconds(samples, snps, genes) + noise
    )


def _scan_seconds(samples: int, snps: int, genes: int) -> float:
    return samples * snps * (_SCANNED_PRODUCT_SECONDS * genes + _SCANNED_GENOTYPE_SECONDS)


def forecast(
    samples: int, snps: int, genes: int, settings: Settings, cores: int, added_seconds: float = 0
) -> Forecast:
    """For a filtered study of this size, with the solver compiled. Other stages add their time."""
    mixed_model = settings.adjust.relatedness is True
    design = Design(samples, snps, genes, settings.penalty.uses_fdr, mixed_model)
    rounds = _FDR_ROUNDS if design.by_fdr else 1
    scan = _scan_seconds(samples, snps, genes)
    fit = _FITTED_GENE_SECONDS * genes + rounds * _SCANS_PER_FIT * scan
    permutation = scan + _PERMUTATION_SECONDS + _PERMUTED_GENE_SECONDS * genes
    if mixed_model:
        permutation += _WHITENED_VALUE_SECONDS * samples**2 * (snps + genes)

    seconds = reading_seconds(samples, snps, genes) + added_seconds
    seconds += tests_seconds(samples, snps, genes)
    seconds += fit * (1 + settings.confidence.subsamples / 2)
    seconds += rounds * permutation * permutation_count(settings.confidence.permutations, design)
    if settings.penalty.network.by == "bic":
        seconds += _BIC_VALUE_SECONDS * samples * genes**2
    seconds *= _SERIAL_SHARE + (1 - _SERIAL_SHARE) * 2 / cores

    solver: float = _GENE_PAIR_BYTES * genes**2 + _EXPRESSION_VALUE_BYTES * samples * genes
    solver += _CANDIDATE_GENOTYPE_BYTES * samples * min(snps, _CANDIDATES_PER_GENE * genes)
    solver = min(solver, 1e6 * (settings.solver.memory_mb or solver))
    return Forecast(
        _START_UP_SECONDS + seconds, (_INTERPRETER_BYTES + solver + _SNP_BYTES * snps) / 1e6
    )
