"""Opening the traits, for the fitted individuals and for those who lack only expression."""

import logging
from dataclasses import dataclass

import pandas as pd

from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.tables.covariates import open_covariates, read_covariates
from cggm.study.held_out import held_out_individuals
from cggm.study.prepared import Study
from cggm.study.samples.matching import SampleIndex
from cggm.traits.read import Traits, open_traits, read_traits

log = logging.getLogger(__name__)

_KNOWN = 0.9  # of the spare individuals must have covariates, for those to be of use


@dataclass
class LoadedTraits:
    fitted: Traits  # a row for each of the study's samples
    # These two are indexed by place among the genotyped individuals.
    held_out: pd.DataFrame
    held_out_covariates: pd.DataFrame


def load_traits(path: str, study: Study) -> LoadedTraits:
    sample_index, either = study.sample_indexes
    layout = either.open(open_traits, path)
    matched, place = either.match(layout), {name: k for k, name in enumerate(sample_index.names)}
    fitted = [place[name] for name in study.frame("samples")["sample"]]
    held_out = [k for k in held_out_individuals(study) if k in matched]

    present = [k for k in fitted if k in matched]
    overlap = f"{path}: only {len(present):,} of the {len(fitted):,} fitted samples are in it."
    used = set(matched.values())
    if strangers := [label for k, label in enumerate(layout.samples) if k not in used]:
        overlap += f" Unmatched, it has {first_few(strangers)}. {either.advice()}"
    if len(present) < limits.FEWEST_SAMPLES:
        raise InputError(f"{overlap} A fit needs at least {limits.FEWEST_SAMPLES}.")
    # Some may lack traits, and some genotypes. Many of both suggest that the IDs differ.
    if min(len(strangers), len(fitted) - len(present)) > 0.1 * len(fitted):
        log.warning(overlap)

    traits = read_traits(layout, [matched[k] for k in present], [matched[k] for k in held_out])
    values = traits.values.set_axis(present + held_out)
    return LoadedTraits(
        traits._replace(values=values.reindex(fitted).reset_index(drop=True)),
        values.loc[held_out],
        _covariates(study, either, held_out),
    )


def _covariates(study: Study, sample_index: SampleIndex, held_out: list[int]) -> pd.DataFrame:
    """As numbers, with gaps filled. The file need not have these individuals at all."""
    settings, found = study.info.settings, pd.DataFrame(index=held_out)
    if not (settings.covariates and held_out):
        return found
    layout = sample_index.open(open_covariates, settings.covariates)
    matched = sample_index.match(layout)
    known = [k for k in held_out if k in matched]
    if len(known) < _KNOWN * len(held_out):
        return found
    try:
        given = read_covariates(layout, [matched[k] for k in known], settings.adjust.categorical)
    except InputError as error:
        log.warning(f"{error} Until then, the check of the traits does without covariates.")
        return found
    found = pd.DataFrame({str(k): one.values for k, one in enumerate(given)}, known)
    found = pd.get_dummies(found, dtype=float).reindex(held_out).dropna(axis=1, how="all")
    return found.fillna(found.mean())
