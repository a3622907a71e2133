"""Read a study's files and write its prepared form. Cheap checks come before costly decoding."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.digests import remembered_digest
from cggm.errors import InputError, collected_warnings
from cggm.files import PathLike
from cggm.filesets import find_filesets
from cggm.readers.annotation import read_annotation
from cggm.readers.covariates import open_covariates, read_covariates
from cggm.readers.expression import read_expression
from cggm.readers.genotypes import Genotypes
from cggm.settings.declared import Settings
from cggm.study import design
from cggm.study.components import add_components
from cggm.study.dropped import Dropped
from cggm.study.genes import select_genes
from cggm.study.positions import annotate
from cggm.study.prepared import GENOTYPES, About, save_study
from cggm.study.samples import Roster, common_samples
from cggm.study.snps import list_variants, select_snps
from cggm.study.store import Store

log = logging.getLogger(__name__)

Array = NDArray[Any]


def prepare(settings: Settings, folder: PathLike) -> None:
    with collected_warnings() as warnings:
        about, frames, arrays = _prepare(settings, Path(folder))
    about = replace(about, warnings=warnings, inputs=_checksums(settings))
    save_study(Path(folder), about, frames, arrays)


def _prepare(
    settings: Settings, folder: Path
) -> tuple[About, dict[str, pd.DataFrame], dict[str, Array]]:
    assert settings.genotypes and settings.expression
    rules, adjust, dropped = settings.filter, settings.adjust, Dropped()
    genotypes = Genotypes(find_filesets(settings.genotypes))
    dropped.add("sample", genotypes.incomplete, "not in every genotype fileset")
    roster = either = Roster(genotypes.samples, genotypes.path)
    if settings.sample_map:
        roster, either = roster.through_map(settings.sample_map)
    expression = roster.open(read_expression, settings.expression)
    dropped.add("gene", expression.text_columns, "a column of text")
    tables = {"expression": (roster, expression.layout)}
    if settings.covariates:
        tables["covariates"] = either, either.open(open_covariates, settings.covariates)
    samples, places = common_samples(tables, dropped)
    n = len(samples)
    names: list[str] = []
    covariates = np.zeros((0, n))
    if settings.covariates:
        given = read_covariates(tables["covariates"][1], places["covariates"])
        names, covariates = design.encode(given, n, settings.covariates)
    total = len(names) + adjust.genotype_pcs + adjust.expression_pcs
    design.require_room(total, n, f"Settings: the covariates and principal components are {total}")

    annotation = expression.annotation
    if settings.annotation:
        annotation = read_annotation(settings.annotation, expression.genes)
    values = expression.values(places["expression"])
    genes, y, variances = select_genes(
        expression.genes, values, rules, adjust.transform, settings.expression, dropped
    )
    del expression, tables, values
    variants = list_variants(genotypes)
    genes = annotate(genes, annotation, variants, settings.annotation or settings.expression)
    snps = select_snps(genotypes, variants, samples, rules, folder / GENOTYPES, dropped)
    store = Store.open(
        folder / GENOTYPES, n, genotypes.dosages, snps.row.to_numpy(), 2 * snps.frequency.to_numpy()
    )

    basis = design.orthonormalise(covariates)[0]
    basis = add_components(
        basis, map(store.centred, store.tiles()), adjust.genotype_pcs, "genotype_pcs"
    )
    basis = add_components(
        basis,
        map(np.copy, np.array_split(y, len(y) // 2000 + 1)),
        adjust.expression_pcs,
        "expression_pcs",
    )
    genes["deviation"], snps["deviation"] = design.residualise(y, basis), store.deviations(basis)
    y = y[genes.deviation > 0]
    genes, snps = (
        _unexplained(genes, "gene", "genes", dropped),
        _unexplained(snps, "snp", "SNPs", dropped),
    )
    if adjust.standardize:
        y /= genes.deviation.to_numpy()[:, None]
    about = About(n, len(snps), len(genes), names, genotypes.dosages, settings)
    arrays = {
        "expression": y.T,
        "basis": basis,
        "variances": variances,
        "rows": snps.row.to_numpy(),
        "means": 2 * snps.frequency.to_numpy(),
        "snp_deviations": snps.deviation.to_numpy(),
    }
    return about, {"genes": genes, "snps": snps, "dropped": dropped.frame()}, arrays


def _unexplained(frame: pd.DataFrame, kind: str, noun: str, dropped: Dropped) -> pd.DataFrame:
    dropped.add(kind, frame[kind][frame.deviation == 0], "explained entirely by the covariates")
    kept = frame[frame.deviation > 0].reset_index(drop=True)
    if kept.empty:
        raise InputError(f"The covariates explain all {noun} entirely. Use fewer covariates.")
    dropped.report(kind, len(kept), noun)
    return kept


def _checksums(settings: Settings) -> dict[str, str]:
    return {path: remembered_digest(path) for path in settings.files()}
