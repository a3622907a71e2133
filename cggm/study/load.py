"""Opening a study's files and settling its samples. Cheap checks come before costly decoding."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.readers.genotypes.reader import Genotypes
from cggm.readers.tables.annotation import read_annotation
from cggm.readers.tables.covariates import Covariate, open_covariates, read_covariates
from cggm.readers.tables.expression import read_expression
from cggm.settings.definitions import Settings
from cggm.settings.filesets import find_filesets
from cggm.study.dropped import Dropped
from cggm.study.relatedness import require_few_enough
from cggm.study.samples.filtering import drop_samples, named_samples, unusable_samples
from cggm.study.samples.matching import common_samples, sample_indexes
from cggm.study.variants.naming import list_variants


@dataclass
class LoadedStudy:
    genotypes: Genotypes
    variants: pd.DataFrame
    samples: Array  # among the genotyped ones
    names: list[str]
    genes: list[str]
    values: Array  # genes × samples
    annotation: pd.DataFrame | None
    covariates: list[Covariate]


def load_study(settings: Settings, dropped: Dropped) -> LoadedStudy:
    assert settings.genotypes and settings.expression
    genotypes = Genotypes(find_filesets(settings.genotypes))
    sample_index, either = sample_indexes(genotypes.samples, genotypes.path, settings.sample_map)
    dropped.add("sample", genotypes.incomplete, "not in every genotype fileset")
    expression = sample_index.open(read_expression, settings.expression)
    dropped.add("gene", expression.text_columns, "a column of text")
    tables = {"expression": (sample_index, expression.layout)}
    if settings.covariates:
        tables["covariates"] = either, either.open(open_covariates, settings.covariates)
    samples, places = common_samples(tables, dropped)

    names, labels = np.array(sample_index.names, object), expression.layout.samples
    aliases = [{names[s], labels[k]} for s, k in zip(samples, places["expression"], strict=True)]
    named = named_samples(settings.filter.exclude_samples, aliases, {*names, *labels})
    reasons = np.where(named, "named in exclude_samples", "")
    kept = drop_samples(names[samples], reasons, dropped, warn=False)
    samples, places = samples[kept], {k: np.array(v)[kept].tolist() for k, v in places.items()}
    if settings.adjust.relatedness:
        require_few_enough(len(samples))

    covariates = []
    if settings.covariates:
        layout = tables["covariates"][1]
        covariates = read_covariates(layout, places["covariates"], settings.adjust.categorical)
    annotation = expression.annotation
    if settings.annotation:
        annotation = read_annotation(settings.annotation, expression.genes)
    genes, values = expression.genes, expression.values(places["expression"])
    del expression, tables  # the table's text is larger than its numbers
    variants = list_variants(genotypes)

    reasons = unusable_samples(values, genotypes, len(variants), samples)
    kept = drop_samples(names[samples], reasons, dropped, warn=True)
    if not kept.all():
        samples, values = samples[kept], values[:, kept]
        covariates = [covariate.among(kept) for covariate in covariates]
    dropped.report("sample", len(samples), "samples")
    return LoadedStudy(
        genotypes, variants, samples, names[samples].tolist(), genes, values, annotation, covariates
    )
