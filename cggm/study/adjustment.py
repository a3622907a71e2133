"""Filtering a study's SNPs, and regressing the covariates out of its genes and SNPs.

After reading, these are the only steps of preparation that can refuse a study.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.threaded import Map
from cggm.errors import InputError, TooFewSnps
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.sections import Adjust, Filter
from cggm.stats.residuals import fill_gaps, orthonormalize, residualize
from cggm.study.covariates import add_components
from cggm.study.dropped import Dropped
from cggm.study.inputs import StudyInputs
from cggm.study.variants.filtering import select_snps
from cggm.study.variants.store import GenotypeStore

_PCA_TILE_GENES = 2000


@dataclass
class FilteredStudy:
    """A study after filtering. The later steps update `genes`, `snps` and `y`.

    Only this record holds `y`, so a step that replaces it frees the old array.
    """

    genotypes: Genotypes
    store_path: Path
    samples: Array  # indices among the genotyped individuals
    sample_names: list[str]
    covariates: pd.DataFrame  # as they were given
    covariate_names: list[str]  # of the design
    design: Array  # covariates × samples
    genes: pd.DataFrame
    snps: pd.DataFrame
    decoded_share: float  # of the variants; below 1 only in a trial
    y: Array  # the expression, genes × samples
    gaps: Array  # where that was missing
    profiles: Array  # the genes' `QcData.profiles`, while the checks on samples need them
    variances: Array  # of the genes, before the filters on variance

    def open_store(self) -> GenotypeStore:
        """Open the stored genotypes of the SNPs that are now in `snps`."""
        return GenotypeStore.open(
            self.store_path,
            n=len(self.samples),
            dosages=self.genotypes.dosages,
            rows=self.snps.row.to_numpy(),
            means=2 * self.snps.frequency.to_numpy(),
        )

    @property
    def genotyped(self) -> Array:
        """Whose genotypes each sample has."""
        return self.genotypes.samples.source.to_numpy()[self.samples]


def filter_study(
    read: StudyInputs,
    filters: Filter,
    store_path: Path,
    dropped: Dropped,
    most: int | None = None,
    run: Map = map,
) -> FilteredStudy:
    """Filter the SNPs, or at `most` so many, and write their genotypes to `store_path`.

    This uses up the variants, genes and expression that were `read`.
    """
    snps, decoded_share = select_snps(
        read.genotypes, read.variants, read.samples, filters, store_path, dropped, most, run
    )
    gaps = np.isnan(read.y)
    fill_gaps(read.y, gaps, read.design[:0])
    return FilteredStudy(
        genotypes=read.genotypes,
        store_path=store_path,
        samples=read.samples,
        sample_names=read.sample_names,
        covariates=read.covariates,
        covariate_names=read.covariate_names,
        design=read.design,
        genes=read.genes,
        snps=snps,
        decoded_share=decoded_share,
        y=read.y,
        gaps=gaps,
        profiles=np.zeros((len(read.y), 0)),
        variances=read.variances,
    )


def adjustment_basis(study: FilteredStudy, adjust: Adjust) -> Array:
    """Return orthonormal rows that span the covariates and the principal components."""
    basis, store, y = orthonormalize(study.design)[0], study.open_store(), study.y
    snp_tiles = map(store.centred, store.tiles())
    basis = add_components(basis, snp_tiles, adjust.genotype_pcs, "genotype_pcs")
    if adjust.expression_pcs:
        fill_gaps(y, study.gaps, basis)
    gene_tiles = map(np.copy, np.array_split(y, len(y) // _PCA_TILE_GENES + 1))
    return add_components(basis, gene_tiles, adjust.expression_pcs, "expression_pcs")


def regress_out_covariates(
    study: FilteredStudy, basis: Array, dropped: Dropped, run: Map = map
) -> None:
    """Adjust the expression, give each gene and SNP its residual `sd`, and drop those with none."""
    fill_gaps(study.y, study.gaps, basis)
    study.genes["sd"] = residualize(study.y, basis)
    study.snps["sd"] = study.open_store().sd(basis, run=run)
    varies = study.genes.sd > 0
    study.y, study.gaps, study.profiles = (
        rows[varies] for rows in (study.y, study.gaps, study.profiles)
    )
    study.genes = _drop_explained(study.genes, "gene", dropped)
    study.snps = _drop_explained(study.snps, "snp", dropped)
    if study.genes.empty:
        raise InputError("The covariates explain all genes entirely. Use fewer covariates.")
    if study.snps.empty:
        raise TooFewSnps("The covariates explain all SNPs entirely. Use fewer covariates.")


def _drop_explained(frame: pd.DataFrame, kind: str, dropped: Dropped) -> pd.DataFrame:
    """Return the genes or SNPs that the covariates do not explain entirely."""
    explained = frame.sd.to_numpy() == 0
    dropped.add(kind, frame[kind][explained], "explained entirely by the covariates")
    return frame[~explained].reset_index(drop=True) if explained.any() else frame
