"""Filter, adjust and check a study, and write its prepared form."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.digests import checksums
from cggm.errors import InputError, collected_warnings
from cggm.files import PathLike
from cggm.progress import NOTICE
from cggm.settings.declared import Settings
from cggm.settings.sections import Adjust
from cggm.study import design
from cggm.study.checks import check_samples
from cggm.study.checks.eqtls import find_eqtls
from cggm.study.checks.expression import own_profiles
from cggm.study.checks.verdict import Subjects
from cggm.study.columns import release
from cggm.study.components import add_components
from cggm.study.dropped import Dropped
from cggm.study.genes import select_genes
from cggm.study.intake import take_in
from cggm.study.mixed import fit_mixed_model
from cggm.study.positions import annotate
from cggm.study.prepared import GENOTYPES, About, save_study
from cggm.study.snps import select_snps
from cggm.study.store import Store
from cggm.study.structure import find_structure

log = logging.getLogger(__name__)

Array = NDArray[Any]


def prepare(settings: Settings, folder: PathLike) -> None:
    dropped = Dropped()
    with collected_warnings() as warnings:
        about, frames, arrays = _prepare(settings, Path(folder), dropped)
    about = replace(about, warnings=warnings, inputs=checksums(settings.files()))
    save_study(Path(folder), about, frames, arrays, dropped)


def _prepare(
    settings: Settings, folder: Path, dropped: Dropped
) -> tuple[About, dict[str, pd.DataFrame], dict[str, Array]]:
    adjust, path = settings.adjust, str(settings.expression)
    given = take_in(settings, dropped)
    genotypes, samples, names, n = given.genotypes, given.samples, given.names, len(given.names)
    columns, covariates = design.encode(given.covariates, n, str(settings.covariates))
    total = len(columns) + adjust.genotype_pcs + adjust.expression_pcs
    design.require_room(total, n, f"Settings: the covariates and principal components are {total}")
    genes, y, variances = select_genes(given.genes, given.values, settings, path, dropped)
    annotation, variants = given.annotation, given.variants
    del given
    genes = annotate(genes, annotation, variants, settings.annotation or path)
    snps = select_snps(genotypes, variants, samples, settings.filter, folder / GENOTYPES, dropped)
    del variants
    release()

    def store_of(snps: pd.DataFrame) -> Store:
        rows, means = snps.row.to_numpy(), 2 * snps.frequency.to_numpy()
        return Store.open(folder / GENOTYPES, n, genotypes.dosages, rows, means)

    basis = _basis(covariates, store_of(snps), y, adjust)
    profiles = own_profiles(y)
    genes["deviation"] = design.residualise(y, basis)
    snps["deviation"] = store_of(snps).deviations(basis)
    y, profiles = y[genes.deviation > 0], profiles[genes.deviation > 0]
    genes = _unexplained(genes, "gene", "genes", dropped)
    snps = _unexplained(snps, "snp", "SNPs", dropped)
    store, scaled = store_of(snps), (y / genes.deviation.to_numpy()[:, None]).astype(np.float32)

    sexes = genotypes.samples.sex.to_numpy()[samples]
    structure = find_structure(store, snps, basis)
    subjects = Subjects(names, sexes, scaled, basis, profiles, store, snps, structure, settings)
    eqtls = find_eqtls(subjects, genes)
    checked, kinships, unchecked = check_samples(subjects, eqtls)
    del subjects, scaled, profiles

    arrays = {"basis": basis, "variances": variances, "rows": store.rows, "means": store.means}
    heritability = None
    if adjust.relatedness:
        mixed = fit_mixed_model(store, snps, basis, y)
        heritability, whitening = mixed.heritability, mixed.whitening()
        log.log(NOTICE, "Allowing for relatives, at a heritability of %.2f", heritability)
        arrays |= {"kinship_vectors": mixed.vectors, "kinship_sizes": mixed.sizes}
        y = y @ whitening
        genes["deviation"] = design.residualise(y, basis)
        snps["deviation"] = store.deviations(basis, whitening)
    if adjust.standardize:
        y /= genes.deviation.to_numpy()[:, None]
    arrays |= {"expression": y.T, "snp_deviations": snps.deviation.to_numpy()}

    sizes = n, len(snps), len(genes)
    about = About(*sizes, columns, genotypes.dosages, settings, structure, heritability, unchecked)
    frames = {"genes": genes, "snps": snps}
    return about, frames | {"samples": checked, "kinships": kinships, "eqtls": eqtls}, arrays


def _basis(covariates: Array, store: Store, y: Array, adjust: Adjust) -> Array:
    """Orthonormal rows that span the covariates and the principal components."""
    basis = design.orthonormalise(covariates)[0]
    snps = map(store.centred, store.tiles())
    basis = add_components(basis, snps, adjust.genotype_pcs, "genotype_pcs")
    genes = map(np.copy, np.array_split(y, len(y) // 2000 + 1))
    return add_components(basis, genes, adjust.expression_pcs, "expression_pcs")


def _unexplained(frame: pd.DataFrame, kind: str, noun: str, dropped: Dropped) -> pd.DataFrame:
    explained = frame.deviation.to_numpy() == 0
    dropped.add(kind, frame[kind][explained], "explained entirely by the covariates")
    kept = frame[~explained].reset_index(drop=True) if explained.any() else frame
    if kept.empty:
        raise InputError(f"The covariates explain all {noun} entirely. Use fewer covariates.")
    dropped.report(kind, len(kept), noun)
    return kept
