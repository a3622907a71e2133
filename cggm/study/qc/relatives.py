"""Duplicates and close relatives, by KING's robust kinship, which ancestry does not inflate."""

import logging

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cggm._util.arrays import Array
from cggm.stats.kinship import king_robust
from cggm.study.qc.base import CheckResult, QcData, abridged_list
from cggm.study.relatedness import snp_tiles, thin_snps
from cggm.summary import PopulationStructure

log = logging.getLogger(__name__)

DUPLICATE_KINSHIP = 0.45  # a sample's kinship with itself is 0.5
RELATIVE_KINSHIP = 0.177  # that with a sibling or parent is 0.25
_MAX_DUPLICATE_CUTOFF = 0.495  # so that identical genotypes are always flagged
_MAX_CHANCE_KINSHIP = 0.3  # if unrelated pairs can exceed this, most siblings would be missed
_ONE_SD_QUANTILE = 0.841  # of a normal distribution, one sd above its median
_MAX_SNPS, _MIN_SNPS = 20_000, 50
_FAMILYWISE_ALPHA = 1e-3  # the chance that any unrelated pair is flagged, if kinship were normal
_HISTOGRAM_BIN_EDGES = np.linspace(-0.5, 0.5, 101)
_MAX_EXCLUDED_SHARE = 0.1  # beyond this it is a family study, and exclusion is not suggested


def check_relatives(data: QcData) -> tuple[CheckResult, pd.DataFrame]:
    """Flag duplicates and close relatives. Also returns a histogram of all the pairs' kinship."""
    names, n = np.array(data.names, object), len(data.names)
    snps = thin_snps(data.snps, _MAX_SNPS)
    kinship = king_robust(map(data.store.calls, snp_tiles(snps, n)), n)
    pairs = kinship[np.tri(n, k=-1, dtype=bool)]
    counts = np.histogram(pairs.clip(-0.5, 0.5), _HISTOGRAM_BIN_EDGES)[0]
    histogram = pd.DataFrame(
        {"kinship": (_HISTOGRAM_BIN_EDGES[:-1] + _HISTOGRAM_BIN_EDGES[1:]) / 2, "pairs": counts}
    )
    kinship[data.genotyped[:, None] == data.genotyped] = -np.inf  # itself, and its replicates
    result = CheckResult(columns={"closest": names[kinship.argmax(1)], "kinship": kinship.max(1)})

    by_chance = _highest_chance_kinship(pairs, data.structure)
    too_few = "the SNPs are too few, or too closely linked, to tell"
    if len(snps) < _MIN_SNPS:
        result.skipped = dict.fromkeys(("duplicate", "relative"), too_few)
        return result, histogram
    duplicates = kinship > np.clip(by_chance, DUPLICATE_KINSHIP, _MAX_DUPLICATE_CUTOFF)
    result.flags["duplicate"] = duplicates.any(1)
    _warn_of_duplicates(data, duplicates)
    related = (kinship > max(by_chance, RELATIVE_KINSHIP)) & ~duplicates
    if by_chance > _MAX_CHANCE_KINSHIP and not related.any():
        result.skipped["relative"] = too_few
    result.flags["relative"] = related.any(1)
    _warn_of_relatives(data, related)
    return result, histogram


def _highest_chance_kinship(pairs: Array, structure: PopulationStructure | None) -> float:
    """Return the kinship that no unrelated pair is likely to exceed, given that of all `pairs`.

    In a cross, or with few SNPs, it can be as high as that of true relatives.
    """
    # Ancestry stretches only the lower tail, so the sd is estimated from the upper one.
    median, upper = np.quantile(pairs, [0.5, _ONE_SD_QUANTILE])
    # With many relatives, some variance is real: the part that the genome's two halves share.
    r = max(structure.correlation, 0) if structure else 0
    noise_sd = min(upper - median, pairs.std() * np.sqrt(max(1 - r, 0) / (1 + r)))
    return median - ndtri(_FAMILYWISE_ALPHA / len(pairs)) * noise_sd


def _pairs_and_exclusions(data: QcData, paired: Array) -> tuple[list[str], list[int]]:
    """Return the pairs as text, and the samples to exclude so that no pair remains.

    `paired` is a mask of samples × samples. Samples with the fewest partners are kept first.
    """
    kept = np.zeros(len(paired), bool)
    for k in np.argsort(paired.sum(1), kind="stable"):
        kept[k] = not (paired[k] & kept).any()
    names = data.names
    pairs = [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(paired))]
    return pairs, np.flatnonzero(~kept).tolist()


def _warn_of_duplicates(data: QcData, duplicates: Array) -> None:
    # The mixed model treats them as the twins or clones that they may be.
    if duplicates.any() and not data.settings.adjust.relatedness:
        pairs, to_exclude = _pairs_and_exclusions(data, duplicates)
        log.warning(
            f"Samples with the same genotypes: {abridged_list(pairs)}. Duplicates make false "
            "edges. If they are twins or replicates, set adjust.relatedness to true; or keep one "
            "of each with " + data.exclusion_advice(to_exclude)
        )


def _warn_of_relatives(data: QcData, related: Array) -> None:
    if related.any() and not data.settings.adjust.relatedness:
        pairs, to_exclude = _pairs_and_exclusions(data, related)
        can_exclude = len(to_exclude) <= _MAX_EXCLUDED_SHARE * len(related)
        remedy = (
            f", or keep one of each with {data.exclusion_advice(to_exclude)}"
            if can_exclude
            else "."
        )
        log.warning(
            f"Close relatives: {abridged_list(pairs)}. Set adjust.relatedness to true{remedy}"
        )
