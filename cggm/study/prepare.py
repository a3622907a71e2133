"""The preparation job: load, filter, adjust and check a study, and save it for the later jobs."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.account import Account
from cggm._util.arrays import Array
from cggm._util.arrow import release_memory
from cggm._util.checksums import checksums
from cggm._util.files import PathLike
from cggm._util.progress import NOTICE, portion
from cggm._util.records import changed
from cggm.errors import InputError, collected_warnings
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.definitions import Settings
from cggm.settings.fields import AUTO
from cggm.settings.sections import Adjust
from cggm.stats.mixed_model import MixedModel, fit_mixed_model
from cggm.stats.residuals import fill_gaps, orthonormalize, residualize
from cggm.study.covariates import add_components
from cggm.study.dropped import Dropped
from cggm.study.inputs import read_inputs
from cggm.study.linkage import measure_linkage
from cggm.study.prepared_study import GENOTYPES, StudyInfo, save_study
from cggm.study.qc.base import QcData
from cggm.study.qc.eqtls import find_eqtls
from cggm.study.qc.outliers import without_hidden_factors
from cggm.study.qc.population_structure import detect_population_structure
from cggm.study.qc.samples import SampleChecks, check_samples
from cggm.study.relatedness import (
    MIXED_MODEL_SNPS,
    ancestry_components,
    relationship_matrix,
    thin_snps,
)
from cggm.study.variants.filtering import select_snps
from cggm.study.variants.store import GenotypeStore
from cggm.summary import PopulationStructure
from cggm.thresholds import MAX_KINSHIP_SAMPLES

log = logging.getLogger(__name__)

_PCA_TILE_GENES = 2000
_ANCESTRY_COMPONENTS = 20  # that stand in for the mixed model where a study is too large for it


@dataclass
class _FilteredStudy:
    """A study after filtering. The later steps update `genes`, `snps` and `y`.

    Only this record holds `y`, so a step that replaces it frees the old array.
    """

    genotypes: Genotypes
    store_path: Path
    samples: Array  # indices among the genotyped individuals
    sample_names: list[str]
    covariate_names: list[str]
    design: Array  # covariates × samples
    genes: pd.DataFrame
    snps: pd.DataFrame
    y: Array  # the expression, genes × samples
    gaps: Array  # where that was missing
    profiles: Array  # the genes' `QcData.profiles`, which need the expression before adjustment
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

    def structure(self, basis: Array) -> PopulationStructure | None:
        """Test whether the adjusted expression follows structure that these covariates leave."""
        return detect_population_structure(self.open_store(), self.snps, basis, self.y)


def prepare(settings: Settings, folder: PathLike) -> None:
    """Prepare the study that the settings describe, and write it to `folder`."""
    dropped = Dropped()
    with collected_warnings() as warnings:
        info, frames, arrays = _prepare(settings, Path(folder), dropped)
    info = replace(info, warnings=warnings, inputs=checksums(settings.files()))
    save_study(Path(folder), info, frames, arrays, dropped)


def _prepare(
    settings: Settings, folder: Path, dropped: Dropped
) -> tuple[StudyInfo, dict[str, pd.DataFrame], dict[str, Array]]:
    """Run every step, and return what `save_study` writes."""
    account: Account = {}
    study = _load_and_filter(settings, folder / GENOTYPES, dropped, account)
    release_memory()

    n = len(study.samples)
    basis = _adjustment_basis(study, settings.adjust)
    with portion(0.4):
        _regress_out_covariates(study, basis, dropped)
    dropped.report("gene", len(study.genes), "genes")
    dropped.report("snp", len(study.snps), "SNPs")
    replicates = n - len(np.unique(study.genotyped))
    structure, given = study.structure(basis), len(basis)
    if settings.adjust.relatedness == AUTO:
        found = bool(replicates or (structure and structure.found))
        is_small = n <= MAX_KINSHIP_SAMPLES
        adjust = replace(settings.adjust, relatedness=found and is_small)
        settings = changed(settings, adjust=adjust)
        if found and not is_small:
            snps = thin_snps(study.snps, MIXED_MODEL_SNPS)
            components = ancestry_components(basis, study.open_store(), snps, _ANCESTRY_COMPONENTS)
            basis = orthonormalize(np.vstack([basis, components]))[0]
            _regress_out_covariates(study, basis, dropped)
            structure = study.structure(basis)
    store = study.open_store()
    eqtls, checks = _quality_control(study, store, basis, structure, settings)
    study.profiles = np.zeros((0, n))  # frees them

    arrays = {
        "basis": basis,
        "genotyped": study.genotyped,
        "variances": study.variances,
        "rows": store.rows,
        "means": store.means,
        "file_indices": study.snps.pop("file_index").to_numpy(),
    }
    heritability = None
    if settings.adjust.relatedness:
        mixed = _allow_for_relatedness(study, store, basis)
        heritability = mixed.heritability
        arrays["kinship_eigenvectors"] = mixed.eigenvectors
        arrays["kinship_eigenvalues"] = mixed.eigenvalues
    if settings.adjust.standardize:
        study.y /= study.genes.sd.to_numpy()[:, None]
    arrays |= {"expression": study.y.T, "snp_sd": study.snps.sd.to_numpy()}

    info = StudyInfo(
        samples=n,
        snps=len(study.snps),
        genes=len(study.genes),
        covariates=study.covariate_names,
        dosages=study.genotypes.dosages,
        sample_file=str(study.genotypes.path),
        settings=settings,
        structure=structure,
        heritability=heritability,
        ancestry_components=len(basis) - given,
        replicates=replicates,
        linkage=measure_linkage(store, study.snps),
        unchecked=checks.skipped,
        account=account,
    )
    frames = {
        "genes": study.genes,
        "snps": study.snps,
        "samples": checks.table,
        "genotyped": study.genotypes.samples.drop(columns="sex"),
        "kinships": checks.kinship_histogram,
        "eqtls": eqtls,
    }
    return info, frames, arrays


def _load_and_filter(
    settings: Settings, store_path: Path, dropped: Dropped, account: Account
) -> _FilteredStudy:
    """Read the inputs, filter the genes and SNPs, and write the genotypes to `store_path`."""
    read = read_inputs(settings, dropped, account)
    with portion(0.45):
        snps = select_snps(
            read.genotypes, read.variants, read.samples, settings.filter, store_path, dropped
        )
    gaps = np.isnan(read.y)
    fill_gaps(read.y, gaps, read.design[:0])
    return _FilteredStudy(
        genotypes=read.genotypes,
        store_path=store_path,
        samples=read.samples,
        sample_names=read.sample_names,
        covariate_names=read.covariate_names,
        design=read.design,
        genes=read.genes,
        snps=snps,
        y=read.y,
        gaps=gaps,
        profiles=without_hidden_factors(read.y),
        variances=read.variances,
    )


def _adjustment_basis(study: _FilteredStudy, adjust: Adjust) -> Array:
    """Return orthonormal rows that span the covariates and the principal components."""
    basis, store, y = orthonormalize(study.design)[0], study.open_store(), study.y
    snp_tiles = map(store.centred, store.tiles())
    basis = add_components(basis, snp_tiles, adjust.genotype_pcs, "genotype_pcs")
    if adjust.expression_pcs:
        fill_gaps(y, study.gaps, basis)
    gene_tiles = map(np.copy, np.array_split(y, len(y) // _PCA_TILE_GENES + 1))
    return add_components(basis, gene_tiles, adjust.expression_pcs, "expression_pcs")


def _regress_out_covariates(study: _FilteredStudy, basis: Array, dropped: Dropped) -> None:
    """Adjust the expression, give each gene and SNP its residual `sd`, and drop those with none."""
    fill_gaps(study.y, study.gaps, basis)
    study.genes["sd"] = residualize(study.y, basis)
    study.snps["sd"] = study.open_store().sd(basis)
    varies = study.genes.sd > 0
    study.y, study.gaps, study.profiles = (
        rows[varies] for rows in (study.y, study.gaps, study.profiles)
    )
    study.genes = _drop_explained(study.genes, "gene", "genes", dropped)
    study.snps = _drop_explained(study.snps, "snp", "SNPs", dropped)


def _quality_control(
    study: _FilteredStudy,
    store: GenotypeStore,
    basis: Array,
    structure: PopulationStructure | None,
    settings: Settings,
) -> tuple[pd.DataFrame, SampleChecks]:
    """Scan for eQTLs, and check the samples."""
    data = QcData(
        names=study.sample_names,
        sexes=study.genotypes.samples.sex.to_numpy()[study.samples],
        genotyped=study.genotyped,
        y=(study.y / study.genes.sd.to_numpy()[:, None]).astype(np.float32),
        basis=basis,
        profiles=study.profiles,
        store=store,
        snps=study.snps,
        structure=structure,
        settings=settings,
    )
    eqtls = find_eqtls(data, study.genes)
    return eqtls, check_samples(data, eqtls)


def _allow_for_relatedness(study: _FilteredStudy, store: GenotypeStore, basis: Array) -> MixedModel:
    """Fit and return the mixed model, whiten the expression, and update every `sd` to match."""
    snps = thin_snps(study.snps, MIXED_MODEL_SNPS)
    mixed = fit_mixed_model(relationship_matrix(store, snps, basis), basis, study.y)
    whitening = mixed.whitening()
    log.log(
        NOTICE, "Allowing for relatives and ancestry, at a heritability of %.2f", mixed.heritability
    )
    study.y = study.y @ whitening
    study.genes["sd"] = residualize(study.y, basis)
    study.snps["sd"] = store.sd(basis, whitening)
    return mixed


def _drop_explained(frame: pd.DataFrame, kind: str, noun: str, dropped: Dropped) -> pd.DataFrame:
    """Return the genes or SNPs that the covariates do not explain entirely."""
    explained = frame.sd.to_numpy() == 0
    dropped.add(kind, frame[kind][explained], "explained entirely by the covariates")
    kept = frame[~explained].reset_index(drop=True) if explained.any() else frame
    if kept.empty:
        raise InputError(f"The covariates explain all {noun} entirely. Use fewer covariates.")
    return kept
