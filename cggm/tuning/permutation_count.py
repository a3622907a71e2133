"""How many permutations `permutations: auto` makes.

A hundred settle the edges' q-values. A large study gets as many as add a bounded share
to the work of its run. If those are few, it first tries the fewest, each on a part of the genome.

Work is a formula of the study's size. Its weights decide the q-values, so they are part of the
method, and must not follow any machine's timings. The forecast of time has weights of its own.
"""

from typing import TYPE_CHECKING, NamedTuple

from cggm.settings.fields import AUTO, Auto
from cggm.thresholds import FEWEST_PERMUTATIONS, MOST_PERMUTATIONS

if TYPE_CHECKING:
    from cggm._util.arrays import Array

_ADDED_SHARE = 0.3  # of the work of a run with the fewest permutations
_MOST_TO_SAMPLE = 10  # permutations that a study affords, if a sample is to take their place
MIN_SAMPLED_EDGES = 300  # in each of its permutations; fewer leave too few for a tail
_RUNS = 50 * FEWEST_PERMUTATIONS  # of neighbouring SNPs, which are dealt out to its permutations

# The work of a scan of Θ.
_PER_PRODUCT = 3.6  # for each sample, SNP and gene
_PER_GENOTYPE = 4000
# The rest of a permutation.
_PER_PERMUTATION = 2e10
_PER_PERMUTED_GENE = 2e7
_PER_WHITENED_VALUE = 40  # under the mixed model: for each pair of samples, and each SNP or gene
# What a permutation adds if its network is refitted too.
_SCANS_PER_REFIT = 2
_PER_REFIT = 1e11
_PER_REFITTED_GENE = 3e8
# The rest of a run.
_SCANS_PER_FIT = 3
_PER_RUN = 2e13
_PER_GENE = 3e9
_FDR_ROUNDS = 3  # a search by FDR repeats its scans and its permutations


class Design(NamedTuple):
    """What the number of permutations depends on."""

    samples: int
    snps: int
    genes: int
    by_fdr: bool = False
    mixed_model: bool = False
    refits_network: bool = False  # in each permutation


def permutation_count(setting: int | Auto, design: Design) -> int:
    """The number that the setting gives, or else the number that the design affords."""
    if setting != AUTO:
        return setting
    n, p, q = design.samples, design.snps, design.genes
    rounds = _FDR_ROUNDS if design.by_fdr else 1
    scan = n * p * (_PER_PRODUCT * q + _PER_GENOTYPE)
    permutation = scan + _PER_PERMUTATION + _PER_PERMUTED_GENE * q
    if design.mixed_model:
        permutation += _PER_WHITENED_VALUE * n**2 * (p + q)
    if design.refits_network:
        permutation += _SCANS_PER_REFIT * scan + _PER_REFIT + _PER_REFITTED_GENE * q
    run = _PER_RUN + _PER_GENE * q
    run += rounds * (_SCANS_PER_FIT * scan + FEWEST_PERMUTATIONS * permutation)
    further = int(_ADDED_SHARE * run / (rounds * permutation))
    return min(FEWEST_PERMUTATIONS + further, MOST_PERMUTATIONS)


def samples_genome(setting: int | Auto, design: Design) -> bool:
    """Whether to try the fewest permutations, each on its own part of the genome."""
    is_large = permutation_count(AUTO, design) <= _MOST_TO_SAMPLE
    return setting == AUTO and is_large and not design.by_fdr and design.snps >= _RUNS


def run_of(snps: "Array", count: int) -> "Array":
    """The run that each of these lies in, of a study's `count` SNPs."""
    return snps.astype(int) * _RUNS // count
