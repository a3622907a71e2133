"""What the steps of the search for signals share."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, slices
from cggm.findings.genome_scan import GenomeScan
from cggm.findings.signals.blocks import cut_genome
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import Pool
from cggm.stats.shared_noise import NoiseModels, SharedNoise
from cggm.study.prepared_study import Study

_FOLLOWER_Z = 3  # from this z-score on, a predictor is taken to follow a SNP itself
_BATCH_PAIRS = 128

Result = TypeVar("Result")


class Search:
    """All of it is read at once, so that the processes of the blocks need not each read it."""

    def __init__(self, study: Study, data: UnitVectors, window: int, seed: int, pool: Pool) -> None:
        self.study, self.data, self.window, self.seed, self.pool = study, data, window, seed, pool
        self.blocks = cut_genome(study, window)
        self.cis_snps = study.places.cis_snps(window)
        self.scan = GenomeScan(study, pool)
        self.variant_counts = 1 + study.proxy_counts()  # for each SNP, itself and its proxies

    def noise_models(self, expression: Array) -> NoiseModels:
        """Those of the genes as they are scanned."""
        return NoiseModels(self.scan.testable(expression), self.data.dof)

    def by_block(
        self,
        task: Callable[[SharedNoise, pd.DataFrame], Result],
        models: NoiseModels,
        rows: pd.DataFrame,
    ) -> list[Result]:
        """Run `task` on the `rows` of each `block`, side by side, with its shared noise."""

        def run(group: tuple[int, pd.DataFrame]) -> Result:
            number, members = group
            return task(models.without(self.blocks[number].is_near), members)

        return self.pool.map_apart(run, rows.groupby("block"))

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
