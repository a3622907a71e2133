"""Loading a study: opening its input files, and choosing the samples to fit."""

from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cggm._util.account import Account, account_of, understood
from cggm._util.arrays import Array
from cggm._util.text import counted, first_few
from cggm.readers.genotypes.reader import Genotypes
from cggm.readers.tables.annotation import read_annotation
from cggm.readers.tables.covariates import Covariate, open_covariates, read_covariates
from cggm.readers.tables.expression import read_expression
from cggm.settings.filesets import find_filesets
from cggm.settings.for_jobs import StudySettings
from cggm.study.dropped import Dropped
from cggm.study.relatedness import check_mixed_model_size
from cggm.study.samples.filtering import drop_samples, excluded_by_user, unusable_reasons
from cggm.study.samples.matching import common_samples, sample_indexes
from cggm.study.variants.naming import list_variants


@dataclass
class LoadedStudy:
    """The inputs for the chosen samples, before any gene or SNP is filtered."""

    genotypes: Genotypes
    variants: pd.DataFrame
    samples: Array  # indices among the genotyped individuals
    sample_names: list[str]
    gene_names: list[str]
    expression: Array  # genes × samples, with NaN where missing
    annotation: pd.DataFrame | None
    covariates: list[Covariate]
    excluded_individuals: list[str]  # those in `exclude_samples`, by their genotypes' IDs


def load_study(settings: StudySettings, dropped: Dropped, account: Account) -> LoadedStudy:
    """Read the input files, and keep the usable samples that all of them share.

    Sample IDs are matched first, so that a mistake in them is reported before the slow parsing.
    """
    filesets = find_filesets(settings.genotypes)

    def reading(name: str) -> AbstractContextManager[None]:
        return account_of(
            account, name, filesets[0].calls if name == "genotypes" else getattr(settings, name)
        )

    genotypes = Genotypes(filesets)
    with reading("genotypes"):
        _describe_genotypes(genotypes, len(filesets))
    with reading("sample_map"):
        indexes = sample_indexes(genotypes.samples, genotypes.path, settings)
    dropped.add("sample", genotypes.incomplete, "not in every genotype fileset")
    with reading("expression"):
        said = settings.expression_table
        expression = indexes[0].open(read_expression, settings.expression, said)
    if settings.sample_map and (replicates := indexes[0].replicates(expression.layout.samples)):
        genotypes.replicate(replicates)
        indexes = sample_indexes(genotypes.samples, genotypes.path, settings)
        with reading("sample_map"):
            count = sum(map(len, replicates.values()))
            understood("Replicates", f"{count:,} samples share {len(replicates):,} genotypes")
    expression_index, covariate_index = indexes
    dropped.add("gene", expression.text_columns, "a column of text")
    dropped.add("gene", expression.unnamed_columns, "a column without an ID")
    tables = {"expression": (expression_index, expression.layout)}
    if settings.covariates:
        with reading("covariates"):
            said = settings.covariates_table
            layout = covariate_index.open(open_covariates, settings.covariates, said)
        tables["covariates"] = covariate_index, layout
    samples, table_indices = common_samples(tables, dropped, account)

    names, labels = np.array(expression_index.names, object), expression.layout.samples
    # A strain's ID stands for all its animals.
    strains = genotypes.samples.iid.where(genotypes.samples.replicate != "", names).to_numpy()
    aliases = [
        {names[s], strains[s], labels[k]}
        for s, k in zip(samples, table_indices["expression"], strict=True)
    ]
    excluded = excluded_by_user(settings, aliases, {*names, *strains, *labels})
    reasons = np.where(excluded, "named in exclude_samples", "")
    kept = drop_samples(names[samples], reasons, dropped, settings, warn=False)
    samples = samples[kept]
    table_indices = {kind: np.array(at)[kept].tolist() for kind, at in table_indices.items()}
    for kind, (index, table) in tables.items():
        index.refuse_repeats(table, table_indices[kind])
    if settings.adjust.relatedness is True:
        check_mixed_model_size(len(samples), settings)

    covariates = []
    if settings.covariates:
        with reading("covariates"):
            rows = table_indices["covariates"]
            covariates = read_covariates(layout, rows, settings.adjust.categorical)
    annotation = expression.annotation
    if settings.annotation:
        with reading("annotation"):
            annotation = read_annotation(settings.annotation, expression.genes, expression.aliases)
    with reading("expression"):
        genes, values = expression.genes, expression.values(table_indices["expression"])
    del expression, tables, table  # the table's text is larger than its numbers
    variants = list_variants(genotypes)
    with reading("genotypes"):
        placed = variants.chrom[(variants.key != "") & (variants.position > 0)]
        where = (
            f"on {counted(placed.nunique(), 'chromosome')}" if len(placed) else "without positions"
        )
        understood("Variants", f"{len(variants):,}, {where}")

    reasons = unusable_reasons(values, genotypes, len(variants), samples)
    kept = drop_samples(names[samples], reasons, dropped, settings, warn=True)
    if not kept.all():
        samples, values = samples[kept], values[:, kept]
        covariates = [covariate.among(kept) for covariate in covariates]
    dropped.report("sample", len(samples), "samples")
    return LoadedStudy(
        genotypes=genotypes,
        variants=variants,
        samples=samples,
        sample_names=names[samples].tolist(),
        gene_names=genes,
        expression=values,
        annotation=annotation,
        covariates=covariates,
        excluded_individuals=expression_index.individuals(settings.filter.exclude_samples),
    )


def _describe_genotypes(genotypes: Genotypes, filesets: int) -> None:
    form = "PLINK 2" if genotypes.dosages else "PLINK 1"
    understood("Layout", form + (f", the first of {filesets} filesets" if filesets > 1 else ""))
    samples = genotypes.samples
    sexes = ", ".join(f"{(samples.sex == sex).sum():,} {sex}" for sex in ("male", "female"))
    understood("Samples", f"{len(samples):,} ({sexes}): {first_few(samples.iid.tolist())}")
