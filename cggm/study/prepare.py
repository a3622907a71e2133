"""The preparation job: load, filter, adjust and check a study, and save it for the later jobs."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.account import Account
from cggm._util.arrays import Array
from cggm._util.arrow import release_memory
from cggm._util.checksums import checksums
from cggm._util.files import PathLike
from cggm._util.progress import NOTICE, portion
from cggm._util.threaded import Map, threaded
from cggm.errors import collected_warnings
from cggm.settings.fields import AUTO
from cggm.settings.for_jobs import StudySettings
from cggm.stats.mixed_model import MixedModel, fit_mixed_model
from cggm.stats.residuals import orthonormalize, residualize
from cggm.study.adjustment import (
    FilteredStudy,
    adjustment_basis,
    filter_study,
    regress_out_covariates,
)
from cggm.study.dropped import Dropped
from cggm.study.files import GENOTYPES
from cggm.study.inputs import read_inputs
from cggm.study.linkage import measure_linkage
from cggm.study.prepared_study import StudyInfo, save_study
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
from cggm.study.variants.store import GenotypeStore
from cggm.summary import PopulationStructure
from cggm.thresholds import MAX_KINSHIP_SAMPLES

log = logging.getLogger(__name__)

_ANCESTRY_COMPONENTS = 20  # that stand in for the mixed model where a study is too large for it


def prepare(settings: StudySettings, folder: PathLike, threads: int = 1) -> None:
    """Prepare the study that the settings describe, and write it to `folder`."""
    dropped = Dropped()
    with collected_warnings() as warnings, threaded(threads) as run:
        info, frames, arrays = _prepare(settings, Path(folder), dropped, run)
    info = replace(info, warnings=warnings, inputs=checksums(settings.files()))
    save_study(Path(folder), info, frames, arrays, dropped)


def _prepare(
    settings: StudySettings, folder: Path, dropped: Dropped, run: Map
) -> tuple[StudyInfo, dict[str, pd.DataFrame], dict[str, Array]]:
    """Run every step, and return what `save_study` writes."""
    account: Account = {}
    study, settings = _load_and_filter(settings, folder / GENOTYPES, dropped, account, run)
    release_memory()

    n = len(study.samples)
    basis = adjustment_basis(study, settings.adjust)
    with portion(0.4):
        regress_out_covariates(study, basis, dropped, run)
    dropped.report("gene", len(study.genes), "genes")
    dropped.report("snp", len(study.snps), "SNPs")
    replicates = n - len(np.unique(study.genotyped))
    structure, given = _structure(study, basis), len(basis)
    if settings.adjust.relatedness == AUTO:
        found = bool(replicates or (structure and structure.found))
        is_small = n <= MAX_KINSHIP_SAMPLES
        adjust = replace(settings.adjust, relatedness=found and is_small)
        settings = replace(settings, adjust=adjust)
        if found and not is_small:
            snps = thin_snps(study.snps, MIXED_MODEL_SNPS)
            components = ancestry_components(basis, study.open_store(), snps, _ANCESTRY_COMPONENTS)
            basis = orthonormalize(np.vstack([basis, components]))[0]
            regress_out_covariates(study, basis, dropped, run)
            structure = _structure(study, basis)
    store = study.open_store()
    eqtls, checks = _quality_control(study, store, basis, structure, settings, run)
    study.profiles = np.zeros((0, n))  # frees them

    arrays = {
        "basis": basis,
        "genotyped": study.genotyped,
        "variances": study.variances,
        "gaps": np.packbits(study.gaps, axis=1),
        "rows": store.rows,
        "means": store.means,
        "file_indices": study.snps.pop("file_index").to_numpy(),
    }
    heritability = None
    if settings.adjust.relatedness:
        mixed = _allow_for_relatedness(study, store, basis, run)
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
        "covariates": study.covariates,
        "genotyped": study.genotypes.samples.drop(columns="sex"),
        "kinships": checks.kinship_histogram,
        "eqtls": eqtls,
    }
    return info, frames, arrays


def _load_and_filter(
    settings: StudySettings, store_path: Path, dropped: Dropped, account: Account, run: Map
) -> tuple[FilteredStudy, StudySettings]:
    """Read the inputs, filter the genes and SNPs, and write the genotypes to `store_path`.

    The settings are returned as the reading has completed them.
    """
    read = read_inputs(settings, dropped, account)
    with portion(0.45):
        study = filter_study(read, settings.filter, store_path, dropped, run=run)
    study.profiles = without_hidden_factors(study.y)
    return study, read.settings


def _structure(study: FilteredStudy, basis: Array) -> PopulationStructure | None:
    """Test whether the adjusted expression follows structure that these covariates leave."""
    return detect_population_structure(study.open_store(), study.snps, basis, study.y)


def _quality_control(
    study: FilteredStudy,
    store: GenotypeStore,
    basis: Array,
    structure: PopulationStructure | None,
    settings: StudySettings,
    run: Map,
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
    eqtls = find_eqtls(data, study.genes, run)
    return eqtls, check_samples(data, eqtls)


def _allow_for_relatedness(
    study: FilteredStudy, store: GenotypeStore, basis: Array, run: Map
) -> MixedModel:
    """Fit and return the mixed model, whiten the expression, and update every `sd` to match."""
    snps = thin_snps(study.snps, MIXED_MODEL_SNPS)
    mixed = fit_mixed_model(relationship_matrix(store, snps, basis), basis, study.y)
    whitening = mixed.whitening()
    log.log(
        NOTICE, "Allowing for relatives and ancestry, at a heritability of %.2f", mixed.heritability
    )
    study.y = study.y @ whitening
    study.genes["sd"] = residualize(study.y, basis)
    study.snps["sd"] = store.sd(basis, whitening, run)
    return mixed
