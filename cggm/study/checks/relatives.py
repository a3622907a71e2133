"""Duplicates and close relatives, by KING's robust kinship, which ancestry does not inflate."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from cggm.study.checks.verdict import Subjects, Verdict, some
from cggm.study.kinship import spread_snps

log = logging.getLogger(__name__)

Array = NDArray[Any]
DUPLICATE, RELATIVE = 0.45, 0.177  # kinship is 0.5 with oneself, and 0.25 with a sibling or parent
_SIBLINGS_SHOW = 0.3  # if chance can reach further, most siblings would be missed
_MOST_SNPS, _FEWEST_SNPS, _TILE_CELLS = 20_000, 50, 4_000_000
_CHANCE = 1e-3  # that any unrelated pair stands out, were kinship normal
_BINS = np.linspace(-0.5, 0.5, 101)
_MOST_TO_EXCLUDE = 0.1  # share of the samples; more relatives than that are the study's design


def check_relatives(subjects: Subjects) -> tuple[Verdict, pd.DataFrame]:
    """Also a histogram of all the pairs' kinship."""
    names, n = np.array(subjects.names, object), len(subjects.names)
    snps = spread_snps(subjects.snps, _MOST_SNPS)
    kinship = _robust_kinship(subjects, snps)
    pairs = kinship[np.tri(n, k=-1, dtype=bool)]
    counts = np.histogram(pairs.clip(-0.5, 0.5), _BINS)[0]
    histogram = pd.DataFrame({"kinship": (_BINS[:-1] + _BINS[1:]) / 2, "pairs": counts})
    np.fill_diagonal(kinship, -np.inf)
    verdict = Verdict(figures={"closest": names[kinship.argmax(1)], "kinship": kinship.max(1)})

    # In a cross, or with few SNPs, some pairs are much alike by chance. Ancestry stretches only
    # the lower tail, so the spread is taken from the upper one.
    middle, upper = np.quantile(pairs, [0.5, 0.841])
    # Where many are related, much of the spread is real: the share that both halves agree on.
    agreed = max(subjects.structure.correlation, 0) if subjects.structure else 0
    noise = min(upper - middle, pairs.std() * np.sqrt(max(1 - agreed, 0) / (1 + agreed)))
    by_chance = middle - ndtri(_CHANCE / len(pairs)) * noise
    too_few = "the SNPs are too few, or too closely linked, to tell"
    if len(snps) < _FEWEST_SNPS:
        verdict.skipped = dict.fromkeys(("duplicate", "relative"), too_few)
        return verdict, histogram
    same = kinship > np.clip(by_chance, DUPLICATE, 0.495)
    verdict.flags["duplicate"] = same.any(1)
    _warn_of_duplicates(subjects, same)
    related = (kinship > max(by_chance, RELATIVE)) & ~same
    if by_chance > _SIBLINGS_SHOW and not related.any():
        verdict.skipped["relative"] = too_few
    verdict.flags["relative"] = related.any(1)
    _warn_of_relatives(subjects, related)
    return verdict, histogram


def _robust_kinship(subjects: Subjects, snps: Array) -> Array:
    """½ − Σ(a − b)² / (4 × the lesser count of heterozygous calls), over SNPs called in both.

    Inbred or haploid samples have no such calls, so there a typical pair sets the scale.
    """
    n = len(subjects.names)
    distance, mixed = np.zeros((2, n, n), np.float32)
    for tile in np.array_split(snps, -(-len(snps) * n // _TILE_CELLS)):
        copies, called = subjects.store.calls(tile)
        distance += (copies**2).T @ called
        distance -= copies.T @ copies
        mixed += (1 - np.abs(copies - 1)).T @ called
    distance += distance.T.copy()
    typical = max(float(np.median(distance[:: -(-n // 500)])), 1)
    outbred = np.median(mixed.diagonal()) > typical / 4
    distance /= -4 * np.minimum(mixed, mixed.T).clip(min=1) if outbred else -2 * typical
    distance += 0.5
    return distance


def _pairs(subjects: Subjects, linked: Array) -> tuple[list[str], list[int]]:
    """The pairs in words, and samples whose exclusion leaves none: each one with a kept partner."""
    kept = np.zeros(len(linked), bool)
    for k in np.argsort(linked.sum(1), kind="stable"):
        kept[k] = not (linked[k] & kept).any()
    names = subjects.names
    pairs = [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(linked))]
    return pairs, np.flatnonzero(~kept).tolist()


def _warn_of_duplicates(subjects: Subjects, same: Array) -> None:
    # The mixed model treats them as the twins or clones that they may be.
    if same.any() and not subjects.settings.adjust.relatedness:
        pairs, extra = _pairs(subjects, same)
        log.warning(
            f"Samples with the same genotypes: {some(pairs)}. Duplicates make false edges. If they "
            "are twins or replicates, set adjust.relatedness to true; or keep one of each with "
            + subjects.line_to_paste(extra)
        )


def _warn_of_relatives(subjects: Subjects, related: Array) -> None:
    if related.any() and not subjects.settings.adjust.relatedness:
        pairs, extra = _pairs(subjects, related)
        few = len(extra) <= _MOST_TO_EXCLUDE * len(related)
        remedy = f", or keep one of each with {subjects.line_to_paste(extra)}" if few else "."
        log.warning(f"Close relatives: {some(pairs)}. Set adjust.relatedness to true{remedy}")
