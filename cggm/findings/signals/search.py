"""What the steps of the search for signals share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cggm._util.arrays import Array, slices
from cggm._util.index_sets import IndexSets
from cggm.findings.genome_scan import GenomeScan
from cggm.findings.signals.blocks import Block, cut_genome
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import Pool
from cggm.stats.shared_noise import SharedNoise
from cggm.study.prepared_study import Study

_FOLLOWER_Z = 3  # from this z-score on, a predictor is taken to follow a SNP itself
_BATCH_PAIRS = 128


@dataclass
class Search:
    study: Study
    data: UnitVectors
    window: int
    seed: int
    pool: Pool

    @cached_property
    def blocks(self) -> list[Block]:
        return cut_genome(self.study, self.window)

    @cached_property
    def cis_snps(self) -> IndexSets:
        return self.study.places.cis_snps(self.window)

    @cached_property
    def scan(self) -> GenomeScan:
        return GenomeScan(self.study, self.pool)

    @cached_property
    def variant_counts(self) -> Array:
        """For each SNP, itself and its proxies."""
        return 1 + self.study.proxy_counts()

    def own_correlations(self, noise: SharedNoise, snps: Array, genes: Array) -> Array:
        """The size of each gene's correlation with its SNP, without the shared noise.

        Any part that was borrowed from other genes that follow the SNP does not count. Otherwise a
        SNP that moves some genes would seem to move those that only share their noise.
        """

        def of_batch(batch: slice) -> Array:
            x = self.data.snps(snps[batch], np.float32)
            residuals, penalties = noise.residuals(genes[batch])
            r = np.einsum("ij,ij->i", x, residuals)
            least = _FOLLOWER_Z / np.sqrt(_FOLLOWER_Z**2 + self.data.dof)
            borrowed = noise.borrowed(genes[batch], residuals, penalties, x, least)
            return np.clip((r - borrowed) * np.sign(r), 0, np.abs(r))

        return np.concatenate([[], *self.pool.map(of_batch, slices(len(snps), _BATCH_PAIRS))])
