"""Opening the traits, for the fitted individuals and for those who lack only expression."""

import logging
from dataclasses import dataclass

import pandas as pd

from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.covariates import open_covariates, read_covariates
from cggm.readers.orientation import few
from cggm.readers.traits import Traits, open_traits, read_traits
from cggm.study.dropped import dropped_for
from cggm.study.intake import open_genotypes
from cggm.study.prepared import Study
from cggm.study.samples import Roster

log = logging.getLogger(__name__)

_KNOWN = 0.9  # of the spare individuals must have covariates, for those to be of use


@dataclass
class TraitIntake:
    fitted: Traits  # a row for each of the study's samples
    # These two are indexed by place among the genotyped individuals.
    spare: pd.DataFrame
    spare_covariates: pd.DataFrame


def take_in_traits(path: str, study: Study) -> TraitIntake:
    settings = study.about.settings
    _, roster, either = open_genotypes(settings)
    layout = either.open(open_traits, path)
    matched, place = either.match(layout), {name: k for k, name in enumerate(roster.names)}
    fitted = [place[name] for name in study.frame("samples")["sample"]]
    unexpressed = dropped_for(study.dropped_batches(), "sample", "no expression")
    spare = [place[name] for name in unexpressed if name not in settings.filter.exclude_samples]
    spare = [k for k in spare if k in matched]

    present = [k for k in fitted if k in matched]
    overlap = f"{path}: only {len(present):,} of the {len(fitted):,} fitted samples are in it."
    used = set(matched.values())
    if strangers := [label for k, label in enumerate(layout.samples) if k not in used]:
        overlap += f" Unmatched, it has {few(strangers)}. {either.advice()}"
    if len(present) < limits.FEWEST_SAMPLES:
        raise InputError(f"{overlap} A fit needs at least {limits.FEWEST_SAMPLES}.")
    # Some may lack traits, and some genotypes. Many of both suggest that the IDs differ.
    if min(len(strangers), len(fitted) - len(present)) > 0.1 * len(fitted):
        log.warning(overlap)

    traits = read_traits(layout, [matched[k] for k in present], [matched[k] for k in spare])
    values = traits.values.set_axis(present + spare)
    return TraitIntake(
        traits._replace(values=values.reindex(fitted).reset_index(drop=True)),
        values.loc[spare],
        _covariates(study, either, spare),
    )


def _covariates(study: Study, roster: Roster, spare: list[int]) -> pd.DataFrame:
    """As numbers, with gaps filled. The file need not have these individuals at all."""
    settings, found = study.about.settings, pd.DataFrame(index=spare)
    if not (settings.covariates and spare):
        return found
    layout = roster.open(open_covariates, settings.covariates)
    matched = roster.match(layout)
    known = [k for k in spare if k in matched]
    if len(known) < _KNOWN * len(spare):
        return found
    try:
        given = read_covariates(layout, [matched[k] for k in known], settings.adjust.categorical)
    except InputError as error:
        log.warning(f"{error} Until then, the check of the traits does without covariates.")
        return found
    found = pd.DataFrame({str(k): one.values for k, one in enumerate(given)}, known)
    found = pd.get_dummies(found, dtype=float).reindex(spare).dropna(axis=1, how="all")
    return found.fillna(found.mean())
