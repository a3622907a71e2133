"""The preparation job: load, filter, adjust and check a study, and save it for the later jobs."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.arrow import release_memory
from cggm._util.checksums import checksums
from cggm._util.files import PathLike
from cggm._util.progress import NOTICE, portion
from cggm._util.records import changed
from cggm.errors import InputError, collected_warnings
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.definitions import Adjust, Settings
from cggm.settings.fields import AUTO
from cggm.stats.mixed_model import MixedModel, fit_mixed_model
from cggm.stats.residuals import orthonormalize, residualize
from cggm.study.covariates import add_components, design_matrix, require_residual_dof
from cggm.study.dropped import Dropped
from cggm.study.genes.filtering import select_genes
from cggm.study.genes.positions import annotate
from cggm.study.linkage import measure_linkage
from cggm.study.load import load_study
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
    study = _load_and_filter(settings, folder / GENOTYPES, dropped)
    release_memory()

    n = len(study.samples)
    basis = _adjustment_basis(study.design, study.open_store(), study.y, settings.adjust)
    with portion(0.4):
        _regress_out_covariates(study, basis, dropped)
    dropped.report("gene", len(study.genes), "genes")
    dropped.report("snp", len(study.snps), "SNPs")
    structure, given = study.structure(basis), len(basis)
    if settings.adjust.relatedness == AUTO:
        found, is_small = bool(structure and structure.found), n <= MAX_KINSHIP_SAMPLES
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
    study.profiles = study.profiles[:0]

    arrays = {
        "basis": basis,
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
        linkage=measure_linkage(store, study.snps),
        unchecked=checks.skipped,
    )
    frames = {
        "genes": study.genes,
        "snps": study.snps,
        "samples": checks.table,
        "genotyped": study.genotypes.samples[["fid", "iid"]],
        "kinships": checks.kinship_histogram,
        "eqtls": eqtls,
    }
    return info, frames, arrays


def _load_and_filter(settings: Settings, store_path: Path, dropped: Dropped) -> _FilteredStudy:
    """Read the inputs, filter the genes and SNPs, and write the genotypes to `store_path`."""
    adjust, path = settings.adjust, str(settings.expression)
    with portion(0.2):
        loaded = load_study(settings, dropped)
    genotypes, samples, sample_names = loaded.genotypes, loaded.samples, loaded.sample_names
    n = len(samples)
    covariate_names, design = design_matrix(loaded.covariates, n, str(settings.covariates))
    total = len(covariate_names) + adjust.genotype_pcs + adjust.expression_pcs
    require_residual_dof(total, n, f"Settings: the covariates and principal components are {total}")

    genes, y, variances = select_genes(
        loaded.gene_names, loaded.expression, settings, path, dropped
    )
    annotation, variants = loaded.annotation, loaded.variants
    del loaded  # frees the unfiltered expression before the genotypes are decoded
    genes = annotate(genes, annotation, variants, settings.annotation or path)
    with portion(0.45):
        snps = select_snps(genotypes, variants, samples, settings.filter, store_path, dropped)
    return _FilteredStudy(
        genotypes=genotypes,
        store_path=store_path,
        samples=samples,
        sample_names=sample_names,
        covariate_names=covariate_names,
        design=design,
        genes=genes,
        snps=snps,
        y=y,
        profiles=without_hidden_factors(y),
        variances=variances,
    )


def _adjustment_basis(design: Array, store: GenotypeStore, y: Array, adjust: Adjust) -> Array:
    """Return orthonormal rows that span the covariates and the principal components."""
    basis = orthonormalize(design)[0]
    snp_tiles = map(store.centred, store.tiles())
    basis = add_components(basis, snp_tiles, adjust.genotype_pcs, "genotype_pcs")
    gene_tiles = map(np.copy, np.array_split(y, len(y) // _PCA_TILE_GENES + 1))
    return add_components(basis, gene_tiles, adjust.expression_pcs, "expression_pcs")


def _regress_out_covariates(study: _FilteredStudy, basis: Array, dropped: Dropped) -> None:
    """Adjust the expression, give each gene and SNP its residual `sd`, and drop those with none."""
    study.genes["sd"] = residualize(study.y, basis)
    study.snps["sd"] = study.open_store().sd(basis)
    varies = study.genes.sd > 0
    study.y, study.profiles = study.y[varies], study.profiles[varies]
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
