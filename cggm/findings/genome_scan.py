"""Correlating many rows with a study's SNPs, and shuffling rows to show what chance gives."""

from collections.abc import Callable
from functools import lru_cache
from types import ModuleType

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery.threads import Pool
from cggm.solver.scans import plain_products
from cggm.solver.scans.plain_products import Visit
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residualize
from cggm.stats.transforms import winsorize_robustly
from cggm.study.prepared_study import Study
from cggm.study.variants.gaps import filled_from_neighbours
from cggm.thresholds import SCAN_WINSOR_SD

_MIN_BYTE_WORK = 2e10  # multiplications; fewer take less time in floats than kernels do to load
_CACHED_CELLS = 50_000
_RUN_SNPS = 128  # that are filled together
_MOST_HELD_CALLS = 20_000_000  # for one region
_FEWEST_HELD_SNPS = 1000  # however many the samples


class GenomeScan:
    """The SNPs stay as they are stored, and the rows take on their adjustment, which is quicker.

    So a correlation is the product of a row from `prepared` with one from `snps`.
    """

    def __init__(self, study: Study, pool: Pool) -> None:
        self.pool, self._genotypes, self._n = pool, study.genotypes(), study.info.samples
        self._store, self.shape = study.store, (study.info.snps, self._n)
        self._lengths = None if study.info.standardize else study.snp_sd.astype(np.float32)
        self._fill_scaled = self._genotypes.for_scan(np.zeros((0, self._n), np.float32))[1]
        self._basis, structure = study.array("basis").astype(np.float32), study.info.structure
        # Without structure, kinship is only the SNPs' own, and a shuffle must not keep it.
        are_exchangeable = structure and not (structure.present or study.info.replicates)
        self._mixed = None if are_exchangeable else study.mixed_model()

    def adjusted(self, rows: Array) -> Array:
        """Regress the covariates out again, in place, and return float32 rows of unit length."""
        residualize(rows, self._basis)
        return to_unit_length(rows).astype(np.float32, copy=False)

    def testable(self, genes: Array) -> Array:
        """The genes as they are scanned: winsorized, so that one sample cannot make a finding."""
        parts = slices(max(len(genes), 1), max(_CACHED_CELLS // self._n, 1))
        return np.vstack(
            [self.adjusted(winsorize_robustly(genes[k], SCAN_WINSOR_SD)) for k in parts]
        )

    def prepared(self, rows: Array) -> Array:
        """Take rows of unit length that are adjusted as the genes are."""
        return self._genotypes.for_scan(rows.astype(np.float32, copy=False))[0]

    def snps(self, indices: Array) -> Array:
        rows = np.empty((len(indices), self._n), np.float32)
        self._fill(rows, indices)
        return rows

    def filled(self, snps: slice) -> Array:
        """Adjusted SNPs of unit length, with their gaps filled from linked ones."""
        return self._genotypes.unit_vectors(filled_from_neighbours(self._store, snps))

    def best_snps(self, snps: slice, groups: list[Array], skipped: list[Array]) -> list[Array]:
        """For each prepared row, its most correlated SNP, as `largest_products` gives it."""
        products = self._products(groups, self.shape[0])
        return products.largest_products(self._fill, snps, groups, skipped, self.pool)

    def visit_explained(
        self, runs: list[slice], groups: list[Array], starts: list[Array], visit: Visit, of: int
    ) -> None:
        """Show `visit` the SNPs' R² on sets of prepared rows, as `visit_squares` does.

        The `runs` are part `of` a scan of so many SNPs.
        """
        self._products(groups, of).visit_squares(self._fill, runs, groups, starts, visit, self.pool)

    def _products(self, groups: list[Array], snps: int) -> ModuleType:
        """It goes by the whole scan's work, so that how that is shared out changes no result."""
        if self._n * snps * sum(map(len, groups)) < _MIN_BYTE_WORK:
            return plain_products
        from cggm.solver.machinery.byte_products import best_instructions
        from cggm.solver.scans import rough_products

        return rough_products if best_instructions() else plain_products

    def shuffled(self, sets: Array, random: np.random.Generator) -> Array:
        """Break each set's tie to the genotypes, but not the ties within it.

        `sets` is sets × rows × samples, in rows of unit length. Among relatives, samples cannot be
        exchanged, so each set gets a random sign along each eigenvector of their kinship.
        """
        if self._mixed:
            shuffled = self._mixed.sign_flipped(sets, random)
        else:
            shuffled = np.array([rows.take(random.permutation(self._n), axis=1) for rows in sets])
            if not len(self._basis):
                return shuffled
        return self.adjusted(shuffled.reshape(-1, self._n)).reshape(sets.shape)

    def _fill(self, out: Array, indices: Array) -> None:
        self._fill_scaled(out, indices)
        if self._lengths is not None:
            out /= self._lengths[indices, None]


class FilledSnps:
    """The rows of `GenomeScan.filled`, after any `transform`. The latest are kept for reuse."""

    def __init__(self, scan: GenomeScan, transform: Callable[[Array], Array] = np.asarray) -> None:
        count, samples = scan.shape
        self.most = max(_MOST_HELD_CALLS // samples, _FEWEST_HELD_SNPS)  # to take at once

        @lru_cache(2 * self.most // _RUN_SNPS)
        def run(number: int) -> Array:
            snps = slice(number * _RUN_SNPS, min((number + 1) * _RUN_SNPS, count))
            return transform(scan.filled(snps))

        self._run = run

    def take(self, snps: Array) -> Array:
        """The SNPs, which are in ascending order, as rows of unit length."""
        numbers, starts = np.unique(snps // _RUN_SNPS, return_index=True)
        places = np.split(snps % _RUN_SNPS, starts[1:])
        runs = zip(map(self._run, numbers.tolist()), places, strict=True)
        return np.concatenate([run if len(at) == len(run) else run[at] for run, at in runs])
