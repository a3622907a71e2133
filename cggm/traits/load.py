"""Matching the table of traits to the fitted individuals, and to the held-out ones."""

import logging
from dataclasses import dataclass

import pandas as pd

from cggm._util.account import already_reported, understood
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.tables.covariates import open_covariates, read_covariates
from cggm.settings.for_jobs import TableSettings
from cggm.study.held_out import held_out_individuals
from cggm.study.prepared_study import Study
from cggm.study.samples.matching import SampleIndex
from cggm.traits.read import Traits, open_traits, read_traits

log = logging.getLogger(__name__)

_MIN_SHARE_WITH_COVARIATES = 0.9  # of the held-out individuals; with fewer, none are used
_SUSPICIOUS_SHARE_UNMATCHED = 0.1  # of the number of fitted samples


@dataclass
class LoadedTraits:
    """Unadjusted traits. The held-out individuals have genotypes and traits, but no expression."""

    fitted: Traits  # a row for each of the study's samples
    # These two are indexed by place among the genotyped individuals.
    held_out: pd.DataFrame
    held_out_covariates: pd.DataFrame


def load_traits(path: str, said: TableSettings, study: Study) -> LoadedTraits:
    """Read the traits of a prepared study's samples, and of its held-out individuals."""
    expression_index, table_index = study.sample_indexes
    place = {name: k for k, name in enumerate(expression_index.names)}
    fitted = [place[name] for name in study.frame("samples")["sample"]]
    traits, held_out = match_traits(path, said, table_index, fitted, held_out_individuals(study))
    covariates = _held_out_covariates(study, table_index, held_out.index.tolist())
    return LoadedTraits(fitted=traits, held_out=held_out, held_out_covariates=covariates)


def match_traits(
    path: str, said: TableSettings, table_index: SampleIndex, fitted: list[int], others: list[int]
) -> tuple[Traits, pd.DataFrame]:
    """Read the traits of the `fitted` individuals, and of those `others` who are in the table.

    Both are given by place among the genotyped. Raises `InputError` if too few of the fitted are.
    """
    layout = table_index.open(open_traits, path, said)
    matched = table_index.match(layout)  # from place among the genotyped to place in the table
    held_out = [k for k in others if k in matched]
    table_index.refuse_repeats(layout, [matched[k] for k in (*fitted, *held_out) if k in matched])

    present = [k for k in fitted if k in matched]
    overlap = f"{path}: only {len(present):,} of the {len(fitted):,} fitted samples are in it."
    if unmatched := layout.unmatched(matched.values()):
        overlap += f" Unmatched, it has {first_few(unmatched)}. {table_index.advice()}"
    if len(present) < limits.FEWEST_SAMPLES:
        raise InputError(f"{overlap} A fit needs at least {limits.FEWEST_SAMPLES}.")
    # Some individuals may lack traits, and some genotypes. Many of both suggest that IDs differ.
    if min(len(unmatched), len(fitted) - len(present)) > _SUSPICIOUS_SHARE_UNMATCHED * len(fitted):
        log.warning(overlap)

    traits = read_traits(layout, [matched[k] for k in present], [matched[k] for k in held_out])
    values = traits.values.set_axis(present + held_out)
    understood(
        "Matched",
        f"{len(present):,} have expression, and {len(held_out):,} others can check the paths",
    )
    of_fitted = traits._replace(values=values.reindex(fitted).reset_index(drop=True))
    return of_fitted, values.loc[held_out]


def _held_out_covariates(
    study: Study, sample_index: SampleIndex, held_out: list[int]
) -> pd.DataFrame:
    """Return a design matrix, held-out individuals × covariates, with means for missing values.

    It has no columns if the covariates' file lacks too many of these individuals, as it may.
    """
    settings, no_covariates = study.info.settings, pd.DataFrame(index=held_out)
    if not (settings.covariates and held_out):
        return no_covariates
    # Preparation has given the account of this file, and its warnings.
    try:
        with already_reported():
            said = settings.covariates_table
            layout = sample_index.open(open_covariates, settings.covariates, said)
            matched = sample_index.match(layout)
            present = [k for k in held_out if k in matched]
            if len(present) < _MIN_SHARE_WITH_COVARIATES * len(held_out):
                return no_covariates
            rows = [matched[k] for k in present]
            sample_index.refuse_repeats(layout, rows)
            given = read_covariates(layout, rows, settings.adjust.categorical)
    except InputError as error:
        log.warning(f"{error} Until then, the check of the traits does without covariates.")
        return no_covariates
    table = pd.DataFrame({str(k): covariate.values for k, covariate in enumerate(given)}, present)
    design = pd.get_dummies(table, dtype=float).reindex(held_out).dropna(axis=1, how="all")
    return design.fillna(design.mean())
