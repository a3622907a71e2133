"""Sample filtering: dropping those that the user excludes, and those with too little data.

This comes before genes and SNPs are filtered, so that such samples do not count against them.
"""

import json
import logging

import numpy as np

from cggm._util.arrays import Array
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.for_jobs import StudySettings
from cggm.study.dropped import Dropped

log = logging.getLogger(__name__)

_MIN_VALUES = 10  # with fewer, a sample could be constant or mostly missing by chance
# Missing genotypes are counted in evenly spaced runs of SNPs, so that few need decoding.
_SAMPLED_RUNS = 20
_SNPS_PER_RUN = 500


def excluded_by_user(
    settings: StudySettings, aliases: list[set[str]], known_ids: set[str]
) -> Array:
    """Return a mask of the samples in `exclude_samples`, and warn of unknown IDs in it.

    `aliases` has all the IDs of each matched sample, and `known_ids` every ID in the files.
    """
    excluded_ids = settings.filter.exclude_samples
    if unknown := [name for name in excluded_ids if name not in known_ids]:
        log.warning(
            f"{settings.exclusion_setting}: no sample is called {first_few(unknown)}. "
            "Correct the ID, and put it in quotes."
        )
    excluded = {*excluded_ids, *settings.excluded_individuals}
    return np.array([not names.isdisjoint(excluded) for names in aliases])


def unusable_reasons(
    values: Array, genotypes: Genotypes, variant_count: int, samples: Array
) -> Array:
    """Return the reason why each sample cannot be used, or "" if it can.

    `values` is the expression, genes × samples.
    """
    wanted = np.zeros(variant_count, bool)
    for start in np.linspace(0, max(variant_count - _SNPS_PER_RUN, 0), _SAMPLED_RUNS).astype(int):
        wanted[start : start + _SNPS_PER_RUN] = True
    uncalled = np.vstack([np.isnan(chunk) for chunk in genotypes.decode(wanted, samples)])
    constant = np.fmax.reduce(values, 0) == np.fmin.reduce(values, 0)
    constant &= len(values) >= _MIN_VALUES
    return np.select(
        [_mostly_missing(np.isnan(values)), _mostly_missing(uncalled), constant & ~constant.all()],
        ["lacks most of its expression", "lacks most of its genotypes", "constant expression"],
        "",
    )


def _mostly_missing(missing: Array) -> Array:
    """Return a mask of the samples that lack all variables, or most of the well-observed ones.

    `missing` is variables × samples. A variable is well observed if most of the samples with any
    data have it.
    """
    empty = missing.all(0)
    well_observed = missing[2 * (missing.sum(1) - empty.sum()) < (~empty).sum()]
    sparse = (2 * well_observed.sum(0) > len(well_observed)) & (len(well_observed) >= _MIN_VALUES)
    return sparse | (empty & (len(missing) > 1))


def drop_samples(
    names: Array, reasons: Array, dropped: Dropped, settings: StudySettings, warn: bool
) -> Array:
    """Record the samples whose reason is not "" as dropped, and return a mask of the others.

    Raises an InputError if too few remain.
    """
    for reason in np.unique(reasons[reasons != ""]).tolist():
        lost = names[reasons == reason].tolist()
        dropped.add("sample", lost, reason)
        if warn:
            log.warning(
                f"Dropped {first_few(lost)} ({len(lost):,} in all, listed in tables/dropped.tsv): "
                f"{reason}. Check that the files are whole."
            )
    kept = reasons == ""
    if kept.sum() < limits.FEWEST_SAMPLES:
        raise InputError(
            f"Only {kept.sum()} samples are left ({dropped.explain('sample')}), and a fit needs "
            f"{limits.FEWEST_SAMPLES}. Check the files and {settings.exclusion_setting}."
        )
    return kept


def exclusion_advice(settings: StudySettings, samples: list[str]) -> str:
    """Return the end of a warning: a line for the settings that excludes these samples.

    The line keeps those already excluded. Its quotes stop YAML from reading an ID as a number.
    """
    ids = json.dumps([*settings.filter.exclude_samples, *samples], ensure_ascii=False)
    return f"this line under {settings.exclusion_heading}:\n  exclude_samples: {ids}"
