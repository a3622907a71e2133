"""A study's inputs as far as they can be had without decoding every genotype.

Preparation goes on from here.
"""

import logging
from dataclasses import dataclass, replace

import pandas as pd

from cggm._util.account import Account, account_of, understood
from cggm._util.arrays import Array
from cggm._util.progress import portion
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.for_jobs import StudySettings
from cggm.settings.sections import Adjust
from cggm.study.covariates import design_matrix, require_residual_dof
from cggm.study.dropped import Dropped
from cggm.study.genes.filtering import select_genes
from cggm.study.genes.positions import annotate
from cggm.study.load import load_study

log = logging.getLogger(__name__)


@dataclass
class StudyInputs:
    """The chosen samples, their covariates, and the genes that pass the filters."""

    genotypes: Genotypes
    variants: pd.DataFrame  # all of them
    samples: Array  # indices among the genotyped individuals
    sample_names: list[str]
    covariates: pd.DataFrame  # as they were given, with a row for each sample
    covariate_names: list[str]  # of the design
    design: Array  # covariates × samples
    genes: pd.DataFrame
    y: Array  # the expression, genes × samples, with NaN where missing
    variances: Array  # of the genes, before the filters on variance
    settings: StudySettings  # with `excluded_individuals`, and the components that it can bear


def read_inputs(settings: StudySettings, dropped: Dropped, account: Account) -> StudyInputs:
    """Read and match the files, encode the covariates, and filter and annotate the genes."""
    adjust, path = settings.adjust, settings.expression
    with portion(0.2):
        loaded = load_study(settings, dropped, account)
    n = len(loaded.samples)
    covariate_names, design = design_matrix(loaded.covariates, n, str(settings.covariates))
    total = len(covariate_names) + adjust.genotype_pcs + adjust.expression_pcs
    require_residual_dof(total, n, f"Settings: the covariates and principal components are {total}")

    genes, y, variances = select_genes(
        loaded.gene_names, loaded.expression, loaded.sample_names, settings, path, dropped
    )
    with account_of(account, "expression", path):
        reasons = dropped.explain("gene")
        understood("Genes", f"{len(genes):,} kept" + (f" (dropped: {reasons})" if reasons else ""))
    genes = annotate(genes, loaded.annotation, loaded.variants, settings.annotation or path)
    if loaded.annotation is not None:
        source = (
            ("annotation", settings.annotation) if settings.annotation else ("expression", path)
        )
        with account_of(account, *source):
            placed, named = (genes.key != "").sum(), (genes.symbol != "").sum()
            counts = f"positions for {placed:,} and symbols for {named:,}"
            understood("Annotated", f"{counts} of the {len(genes):,} kept genes")
    return StudyInputs(
        genotypes=loaded.genotypes,
        variants=loaded.variants,
        samples=loaded.samples,
        sample_names=loaded.sample_names,
        covariates=pd.DataFrame({c.name: c.values for c in loaded.covariates}),
        covariate_names=covariate_names,
        design=design,
        genes=genes,
        y=y,
        variances=variances,
        settings=replace(
            settings,
            adjust=_with_bearable_components(settings, len(genes)),
            excluded_individuals=loaded.excluded_individuals,
        ),
    )


def _with_bearable_components(settings: StudySettings, genes: int) -> Adjust:
    wanted = settings.adjust.expression_pcs
    if genes >= wanted * settings.genes_per_component:
        return settings.adjust
    most = int(genes / settings.genes_per_component)
    log.warning(
        f"{settings.expression} has only {genes:,} genes, so the first study's {wanted} components "
        f"of expression would absorb their effects. It got {most}. To choose, set "
        "replication.adjust.expression_pcs."
    )
    return replace(settings.adjust, expression_pcs=most)
