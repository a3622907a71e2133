"""Samples that go before any gene or SNP is judged: those the user names, and empty ones."""

import logging

import numpy as np

from cggm._util.arrays import Array
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.genotypes.reader import Genotypes
from cggm.study.dropped import Dropped

log = logging.getLogger(__name__)

_FEWEST_VALUES = 10  # fewer can be missing or equal by chance
_RUNS, _RUN_SNPS = 20, 500  # that stand for the genotypes of a larger study


def named_samples(asked: list[str], aliases: list[set[str]], known: set[str]) -> Array:
    """`aliases` has each matched sample's IDs, and `known` every ID in the files."""
    if unknown := [name for name in asked if name not in known]:
        log.warning(
            f"filter.exclude_samples: no sample is called {first_few(unknown)}. Correct the ID, and put "
            "it in quotes."
        )
    return np.array([not names.isdisjoint(asked) for names in aliases])


def unusable_samples(values: Array, genotypes: Genotypes, snps: int, samples: Array) -> Array:
    """Why each sample cannot be used, or "". `values` is genes × samples."""
    wanted = np.zeros(snps, bool)
    for start in np.linspace(0, max(snps - _RUN_SNPS, 0), _RUNS).astype(int):
        wanted[start : start + _RUN_SNPS] = True
    uncalled = np.vstack([np.isnan(chunk) for chunk in genotypes.decode(wanted, samples)])
    flat = (np.fmax.reduce(values, 0) == np.fmin.reduce(values, 0)) & (
        len(values) >= _FEWEST_VALUES
    )
    return np.select(
        [_lacks_most(np.isnan(values)), _lacks_most(uncalled), flat & ~flat.all()],
        ["lacks most of its expression", "lacks most of its genotypes", "constant expression"],
        "",
    )


def _lacks_most(absent: Array) -> Array:
    """Of the rows that most of the samples with any data have."""
    empty = absent.all(0)
    usual = absent[2 * (absent.sum(1) - empty.sum()) < (~empty).sum()]
    sparse = (2 * usual.sum(0) > len(usual)) & (len(usual) >= _FEWEST_VALUES)
    return sparse | (empty & (len(absent) > 1))


def drop_samples(names: Array, reasons: Array, dropped: Dropped, warn: bool) -> Array:
    """List those that have a reason; returns which are kept."""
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
            f"{limits.FEWEST_SAMPLES}. Check the files and filter.exclude_samples."
        )
    return kept
