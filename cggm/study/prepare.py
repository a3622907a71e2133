"""Filter, adjust and check a study, and write its prepared form."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.arrow import release
from cggm._util.checksums import checksums
from cggm._util.files import PathLike
from cggm._util.progress import NOTICE
from cggm.errors import InputError, collected_warnings
from cggm.settings.definitions import Adjust, Settings
from cggm.stats.mixed_model import fit_mixed_model
from cggm.stats.residuals import (
    orthonormalize,
    residualize,
)
from cggm.study.covariates import add_components, encode, require_room
from cggm.study.dropped import Dropped
from cggm.study.genes.filtering import select_genes
from cggm.study.genes.positions import annotate
from cggm.study.load import load_study
from cggm.study.prepared import GENOTYPES, StudyInfo, save_study
from cggm.study.qc.base import QcData
from cggm.study.qc.eqtls import find_eqtls
from cggm.study.qc.outliers import without_hidden_factors
from cggm.study.qc.population_structure import find_structure
from cggm.study.qc.samples import check_samples
from cggm.study.relatedness import MIXED_MODEL_SNPS, kinship, thin_snps
from cggm.study.variants.filtering import select_snps
from cggm.study.variants.store import GenotypeStore

log = logging.getLogger(__name__)


def prepare(settings: Settings, folder: PathLike) -> None:
    dropped = Dropped()
    with collected_warnings() as warnings:
        about, frames, arrays = _prepare(settings, Path(folder), dropped)
    about = replace(about, warnings=warnings, inputs=checksums(settings.files()))
    save_study(Path(folder), about, frames, arrays, dropped)


def _prepare(
    settings: Settings, folder: Path, dropped: Dropped
) -> tuple[StudyInfo, dict[str, pd.DataFrame], dict[str, Array]]:
    adjust, path = settings.adjust, str(settings.expression)
    given = load_study(settings, dropped)
    genotypes, samples, names, n = given.genotypes, given.samples, given.names, len(given.names)
    columns, covariates = encode(given.covariates, n, str(settings.covariates))
    total = len(columns) + adjust.genotype_pcs + adjust.expression_pcs
    require_room(total, n, f"Settings: the covariates and principal components are {total}")
    genes, y, variances = select_genes(given.genes, given.values, settings, path, dropped)
    annotation, variants = given.annotation, given.variants
    del given
    genes = annotate(genes, annotation, variants, settings.annotation or path)
    snps = select_snps(genotypes, variants, samples, settings.filter, folder / GENOTYPES, dropped)
    del variants
    release()

    def store_of(snps: pd.DataFrame) -> GenotypeStore:
        rows, means = snps.row.to_numpy(), 2 * snps.frequency.to_numpy()
        return GenotypeStore.open(folder / GENOTYPES, n, genotypes.dosages, rows, means)

    basis = _basis(covariates, store_of(snps), y, adjust)
    profiles = without_hidden_factors(y)
    genes["sd"] = residualize(y, basis)
    snps["sd"] = store_of(snps).sd(basis)
    y, profiles = y[genes.sd > 0], profiles[genes.sd > 0]
    genes = _unexplained(genes, "gene", "genes", dropped)
    snps = _unexplained(snps, "snp", "SNPs", dropped)
    store, scaled = store_of(snps), (y / genes.sd.to_numpy()[:, None]).astype(np.float32)

    sexes = genotypes.samples.sex.to_numpy()[samples]
    structure = find_structure(store, snps, basis)
    data = QcData(names, sexes, scaled, basis, profiles, store, snps, structure, settings)
    eqtls = find_eqtls(data, genes)
    checked, kinships, unchecked = check_samples(data, eqtls)
    del data, scaled, profiles

    arrays = {"basis": basis, "variances": variances, "rows": store.rows, "means": store.means}
    arrays["file_indices"] = snps.pop("file_index").to_numpy()
    heritability = None
    if adjust.relatedness:
        mixed = fit_mixed_model(kinship(store, thin_snps(snps, MIXED_MODEL_SNPS), basis), basis, y)
        heritability, whitening = mixed.heritability, mixed.whitening()
        log.log(NOTICE, "Allowing for relatives, at a heritability of %.2f", heritability)
        arrays |= {
            "kinship_eigenvectors": mixed.eigenvectors,
            "kinship_eigenvalues": mixed.eigenvalues,
        }
        y = y @ whitening
        genes["sd"] = residualize(y, basis)
        snps["sd"] = store.sd(basis, whitening)
    if adjust.standardize:
        y /= genes.sd.to_numpy()[:, None]
    arrays |= {"expression": y.T, "snp_sd": snps.sd.to_numpy()}

    info = StudyInfo(
        samples=n,
        snps=len(snps),
        genes=len(genes),
        covariates=columns,
        dosages=genotypes.dosages,
        sample_file=str(genotypes.path),
        settings=settings,
        structure=structure,
        heritability=heritability,
        unchecked=unchecked,
    )
    frames = {
        "genes": genes,
        "snps": snps,
        "samples": checked,
        "genotyped": genotypes.samples[["fid", "iid"]],
        "kinships": kinships,
        "eqtls": eqtls,
    }
    return info, frames, arrays


def _basis(covariates: Array, store: GenotypeStore, y: Array, adjust: Adjust) -> Array:
    """Orthonormal rows that span the covariates and the principal components."""
    basis = orthonormalize(covariates)[0]
    snps = map(store.centred, store.tiles())
    basis = add_components(basis, snps, adjust.genotype_pcs, "genotype_pcs")
    genes = map(np.copy, np.array_split(y, len(y) // 2000 + 1))
    return add_components(basis, genes, adjust.expression_pcs, "expression_pcs")


def _unexplained(frame: pd.DataFrame, kind: str, noun: str, dropped: Dropped) -> pd.DataFrame:
    explained = frame.sd.to_numpy() == 0
    dropped.add(kind, frame[kind][explained], "explained entirely by the covariates")
    kept = frame[~explained].reset_index(drop=True) if explained.any() else frame
    if kept.empty:
        raise InputError(f"The covariates explain all {noun} entirely. Use fewer covariates.")
    dropped.report(kind, len(kept), noun)
    return kept
