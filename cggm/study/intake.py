"""Opening a study's files and settling its samples. Cheap checks come before costly decoding."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.filesets import find_filesets
from cggm.readers.annotation import read_annotation
from cggm.readers.covariates import Covariate, open_covariates, read_covariates
from cggm.readers.expression import read_expression
from cggm.readers.genotypes import Genotypes
from cggm.settings.declared import Settings
from cggm.study.dropped import Dropped
from cggm.study.exclusions import drop_samples, named_samples, unusable_samples
from cggm.study.mixed import require_few_enough
from cggm.study.naming import list_variants
from cggm.study.samples import Roster, common_samples

Array = NDArray[Any]


@dataclass
class Intake:
    genotypes: Genotypes
    variants: pd.DataFrame
    samples: Array  # among the genotyped ones
    names: list[str]
    genes: list[str]
    values: Array  # genes × samples
    annotation: pd.DataFrame | None
    covariates: list[Covariate]


def open_genotypes(settings: Settings) -> tuple[Genotypes, Roster, Roster]:
    """With their samples as the expression names them, and as any other table may."""
    assert settings.genotypes
    genotypes = Genotypes(find_filesets(settings.genotypes))
    roster = Roster(genotypes.samples, genotypes.path)
    if settings.sample_map:
        return genotypes, *roster.through_map(settings.sample_map)
    return genotypes, roster, roster


def take_in(settings: Settings, dropped: Dropped) -> Intake:
    assert settings.expression
    genotypes, roster, either = open_genotypes(settings)
    dropped.add("sample", genotypes.incomplete, "not in every genotype fileset")
    expression = roster.open(read_expression, settings.expression)
    dropped.add("gene", expression.text_columns, "a column of text")
    tables = {"expression": (roster, expression.layout)}
    if settings.covariates:
        tables["covariates"] = either, either.open(open_covariates, settings.covariates)
    samples, places = common_samples(tables, dropped)

    names, labels = np.array(roster.names, object), expression.layout.samples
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
    return Intake(
        genotypes, variants, samples, names[samples].tolist(), genes, values, annotation, covariates
    )
