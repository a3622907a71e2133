"""How many permutations `permutations: auto` makes.

A small hotspot's verdict needs about a hundred. A large study gets as many as add a bounded share
to its run. Times are forecast from the study's size, and never measured, so that the number is the
same on any machine. They are in seconds on two cores, but only their ratios matter.
"""

from cggm.settings.definitions import Settings
from cggm.settings.fields import AUTO
from cggm.study.prepared_study import StudyInfo
from cggm.thresholds import FEWEST_PERMUTATIONS, MOST_PERMUTATIONS

_SHARE = 0.3  # of a run with the fewest permutations, that the further ones may add

# A scan of Θ: for each sample, SNP and gene; and for each genotype that it reads.
_PRODUCT, _GENOTYPE = 3.6e-12, 4e-9
# The rest of a permutation: for each, and for each gene.
_PERMUTATION, _PERMUTED_GENE = 0.02, 2e-5
# The rest of a run: for each, for each gene, and its own scans.
_RUN, _GENE, _SCANS = 20, 3e-3, 3
_REFIT, _REFITTED_GENE = 0.1, 3e-4  # what a permutation adds if its network is refitted too
_WHITENING = 4e-11  # under the mixed model: for each pair of samples, and each SNP or gene
_FDR_ROUNDS = 3  # a search by FDR repeats the permutations, mostly without their scans


def permutation_count(info: StudyInfo, settings: Settings, refits_network: bool = False) -> int:
    """The number that the settings give, or else the number that the study's size affords."""
    if settings.confidence.permutations != AUTO:
        return settings.confidence.permutations
    scan = info.samples * info.snps * (_PRODUCT * info.genes + _GENOTYPE)
    one = scan + _PERMUTATION + _PERMUTED_GENE * info.genes
    if info.heritability is not None:
        one += _WHITENING * info.samples**2 * (info.snps + info.genes)
    if refits_network:
        one += 2 * scan + _REFIT + _REFITTED_GENE * info.genes
    rounds = _FDR_ROUNDS if settings.penalty.uses_fdr else 1
    run = _RUN + _GENE * info.genes + rounds * (_SCANS * scan + FEWEST_PERMUTATIONS * one)
    return min(FEWEST_PERMUTATIONS + int(_SHARE * run / (rounds * one)), MOST_PERMUTATIONS)
