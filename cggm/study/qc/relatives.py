"""Duplicates and close relatives, by KING's robust kinship, which ancestry does not inflate."""

import logging

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cggm._util.arrays import Array
from cggm.stats.kinship import king_robust
from cggm.study.qc.base import CheckResult, QcData, some
from cggm.study.relatedness import snp_tiles, thin_snps

log = logging.getLogger(__name__)

DUPLICATE, RELATIVE = 0.45, 0.177  # kinship is 0.5 with oneself, and 0.25 with a sibling or parent
_SIBLINGS_SHOW = 0.3  # if chance can reach further, most siblings would be missed
_MOST_SNPS, _FEWEST_SNPS = 20_000, 50
_CHANCE = 1e-3  # that any unrelated pair stands out, were kinship normal
_BINS = np.linspace(-0.5, 0.5, 101)
_MOST_TO_EXCLUDE = 0.1  # share of the samples; more relatives than that are the study's design


def check_relatives(data: QcData) -> tuple[CheckResult, pd.DataFrame]:
    """Also a histogram of all the pairs' kinship."""
    names, n = np.array(data.names, object), len(data.names)
    snps = thin_snps(data.snps, _MOST_SNPS)
    kinship = king_robust(map(data.store.calls, snp_tiles(snps, n)), n)
    pairs = kinship[np.tri(n, k=-1, dtype=bool)]
    counts = np.histogram(pairs.clip(-0.5, 0.5), _BINS)[0]
    histogram = pd.DataFrame({"kinship": (_BINS[:-1] + _BINS[1:]) / 2, "pairs": counts})
    np.fill_diagonal(kinship, -np.inf)
    verdict = CheckResult(figures={"closest": names[kinship.argmax(1)], "kinship": kinship.max(1)})

    # In a cross, or with few SNPs, some pairs are much alike by chance. Ancestry stretches only
    # the lower tail, so the spread is taken from the upper one.
    middle, upper = np.quantile(pairs, [0.5, 0.841])
    # Where many are related, much of the spread is real: the share that both halves agree on.
    agreed = max(data.structure.correlation, 0) if data.structure else 0
    noise = min(upper - middle, pairs.std() * np.sqrt(max(1 - agreed, 0) / (1 + agreed)))
    by_chance = middle - ndtri(_CHANCE / len(pairs)) * noise
    too_few = "the SNPs are too few, or too closely linked, to tell"
    if len(snps) < _FEWEST_SNPS:
        verdict.skipped = dict.fromkeys(("duplicate", "relative"), too_few)
        return verdict, histogram
    same = kinship > np.clip(by_chance, DUPLICATE, 0.495)
    verdict.flags["duplicate"] = same.any(1)
    _warn_of_duplicates(data, same)
    related = (kinship > max(by_chance, RELATIVE)) & ~same
    if by_chance > _SIBLINGS_SHOW and not related.any():
        verdict.skipped["relative"] = too_few
    verdict.flags["relative"] = related.any(1)
    _warn_of_relatives(data, related)
    return verdict, histogram


def _pairs(data: QcData, linked: Array) -> tuple[list[str], list[int]]:
    """The pairs in words, and samples whose exclusion leaves none: each one with a kept partner."""
    kept = np.zeros(len(linked), bool)
    for k in np.argsort(linked.sum(1), kind="stable"):
        kept[k] = not (linked[k] & kept).any()
    names = data.names
    pairs = [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(linked))]
    return pairs, np.flatnonzero(~kept).tolist()


def _warn_of_duplicates(data: QcData, same: Array) -> None:
    # The mixed model treats them as the twins or clones that they may be.
    if same.any() and not data.settings.adjust.relatedness:
        pairs, extra = _pairs(data, same)
        log.warning(
            f"Samples with the same genotypes: {some(pairs)}. Duplicates make false edges. If they "
            "are twins or replicates, set adjust.relatedness to true; or keep one of each with "
            + data.line_to_paste(extra)
        )


def _warn_of_relatives(data: QcData, related: Array) -> None:
    if related.any() and not data.settings.adjust.relatedness:
        pairs, extra = _pairs(data, related)
        first_few = len(extra) <= _MOST_TO_EXCLUDE * len(related)
        remedy = f", or keep one of each with {data.line_to_paste(extra)}" if first_few else "."
        log.warning(f"Close relatives: {some(pairs)}. Set adjust.relatedness to true{remedy}")
