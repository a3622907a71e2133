"""What a run will cost, forecast from the study's size alone.

Times are in seconds on two cores of the machine in docs/performance.md.
"""

from typing import NamedTuple

# A scan of Θ: for each sample, SNP and gene; and for each genotype that it reads.
_PRODUCT, _GENOTYPE = 3.6e-12, 4e-9
# The rest of a permutation: for each, and for each gene.
_PERMUTATION, _PERMUTED_GENE = 0.02, 2e-5
_REFIT, _REFITTED_GENE = 0.1, 3e-4  # what a permutation adds if its network is refitted too
_WHITENING = 4e-11  # under the mixed model: for each pair of samples, and each SNP or gene
# The rest of a run: for each, for each gene, and its own scans.
_RUN, _GENE, _SCANS = 20, 3e-3, 3
_FDR_ROUNDS = 3  # a search by FDR repeats the permutations, mostly without their scans


class RunCost(NamedTuple):
    samples: int
    snps: int
    genes: int
    by_fdr: bool = False
    mixed_model: bool = False
    refits_network: bool = False  # in each permutation

    @property
    def _rounds(self) -> int:
        return _FDR_ROUNDS if self.by_fdr else 1

    @property
    def _scan(self) -> float:
        return self.samples * self.snps * (_PRODUCT * self.genes + _GENOTYPE)

    def permutation_seconds(self) -> float:
        """What one more permutation adds to the run."""
        seconds = self._scan + _PERMUTATION + _PERMUTED_GENE * self.genes
        if self.mixed_model:
            seconds += _WHITENING * self.samples**2 * (self.snps + self.genes)
        if self.refits_network:
            seconds += 2 * self._scan + _REFIT + _REFITTED_GENE * self.genes
        return self._rounds * seconds

    def seconds(self, permutations: int) -> float:
        """The run's time, but for reading the inputs."""
        fit = _RUN + _GENE * self.genes + self._rounds * _SCANS * self._scan
        return fit + permutations * self.permutation_seconds()
