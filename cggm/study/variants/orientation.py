"""Which allele is which, where two files' letters cannot say: A/T and C/G SNPs, and codes."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, first_reason
from cggm.study.variants.alleles import Fit

UNSETTLED_STRAND = "an A/T or C/G SNP whose strand its frequency cannot settle"
AGAINST_STRAND = "an A/T or C/G SNP whose frequency belies the strand of the other SNPs"
UNSETTLED_CODES = "alleles written as codes, which its frequency cannot tell apart"

_MIN_SNPS_TO_SHOW_HABIT = 50
_STRAY_SHARE = 0.001  # of the SNPs, that may be on the other strand by some mistake of their own
_BELYING_SHARE = 0.05  # a habit does not hold if this share of frequencies goes against it
_FAR_OFF_SDS, _FAR_OFF_LIMITS = 5, (0.2, 0.4)  # of a difference in frequency
_CLEAR_Z = 4  # by which a frequency must favour one reading over the other
# Frequencies are taken to differ by at least this much. More is asked of a SNP with bases, since
# only few are lost by that.
_LEAST_SD_OF_CODES, _LEAST_SD_OF_BASES = 0.025, 0.05
_MEDIAN_TO_SD = 1.4826


def orient(pairs: pd.DataFrame) -> pd.DataFrame:
    """Correct `swapped`, and add `oriented_frequency`, `is_far_off` and any `doubt`.

    The pairs have `fit`, `problem`, our `frequency` and their `frequency_2`.
    """
    fit, swapped = pairs.fit.to_numpy(), pairs.swapped.to_numpy(bool)
    ours, theirs = (pairs[["frequency", "frequency_2"]].to_numpy(float) - 0.5).T
    is_sound = (pairs.problem == "").to_numpy() & (fit < Fit.ONE_ALLELE)
    is_plain = is_sound & (fit <= Fit.OTHER_STRAND) & ~pairs.is_indel.to_numpy(bool)

    def gaps(is_swapped: Array) -> Array:
        return np.abs(np.where(is_swapped, -theirs, theirs) - ours)

    by_frequency = ours * theirs < 0
    # Differences between minor allele frequencies understate those between alleles.
    known = gaps(swapped)[is_plain] if is_plain.any() else np.sqrt(2) * gaps(by_frequency)[is_sound]
    known = known[~np.isnan(known)] if np.isfinite(known).any() else np.zeros(1)
    far = np.clip(_FAR_OFF_SDS * _MEDIAN_TO_SD * np.median(known), *_FAR_OFF_LIMITS)
    is_palindrome, is_coded = fit == Fit.EITHER_STRAND, np.isin(fit, [Fit.SAME_CODES, Fit.UNTOLD])
    sd = np.sqrt(np.mean(known**2)).clip(np.where(is_coded, _LEAST_SD_OF_CODES, _LEAST_SD_OF_BASES))
    is_clear = 4 * np.abs(ours * theirs) >= (_CLEAR_Z * sd) ** 2
    is_clear |= is_coded & _none_cross_a_half(((np.abs(ours) + np.abs(theirs)) / sd)[is_sound])
    is_clear &= gaps(by_frequency) <= far

    # What each doubtful pair would be if the file keeps to its habit.
    is_turned = _strand(fit[is_plain])
    by_habit = swapped ^ (is_palindrome & bool(is_turned))
    has_habit = is_palindrome & (is_turned is not None)
    has_habit |= (fit == Fit.SAME_CODES) & _codes_may_be_fixed(pairs[fit == Fit.SAME_CODES])
    belies = has_habit & (gaps(by_habit) > far)
    usually = np.mean(known > far)
    holds = belies[is_sound].sum() <= (usually + _BELYING_SHARE) * has_habit[is_sound].sum()

    is_settled = (has_habit & holds & ~belies) | ~(is_palindrome | is_coded)
    swapped = np.where(is_settled, by_habit, by_frequency)
    is_against = is_palindrome & has_habit & (belies | (is_clear & (swapped != by_habit)))
    is_unsettled = ~is_settled & ~is_clear | (is_coded & belies & holds)
    doubts = {
        AGAINST_STRAND: is_against,
        UNSETTLED_STRAND: is_unsettled & is_palindrome,
        UNSETTLED_CODES: is_unsettled,
    }
    return pairs.assign(
        swapped=swapped,
        oriented_frequency=0.5 + np.where(swapped, -theirs, theirs),
        is_far_off=gaps(swapped) > far,
        doubt=first_reason(doubts),
    )


def _none_cross_a_half(distances: Array) -> bool:
    """Take each pair's summed distances from a half, in standard deviations of a difference.

    For a pair on both sides of a half that is its difference, so most such would be small.
    """
    is_near = ~(distances > 1)
    return len(distances) >= _MIN_SNPS_TO_SHOW_HABIT and float(is_near.mean()) <= _STRAY_SHARE


def _strand(fits: Array) -> bool | None:
    """Whether the files are on opposite strands; None if that varies, or too few SNPs show it."""
    if len(fits) < _MIN_SNPS_TO_SHOW_HABIT:
        return None
    turned = np.mean(fits == Fit.OTHER_STRAND)
    return bool(turned > 0.5) if min(turned, 1 - turned) <= _STRAY_SHARE else None


def _codes_may_be_fixed(pairs: pd.DataFrame) -> bool:
    """Whether codes may mean the same in both files, as A and B for a cross's parents do.

    PLINK numbers alleles by their frequency in each file, and other codes may follow that too.
    """
    if pairs.empty or pairs.effect_allele.str.isdigit().any():
        return False
    for side in ("", "_2"):
        known = pairs[pairs[f"frequency{side}"].notna()]  # a GWAS may have none
        counts_first = known[f"effect_allele{side}"] < known[f"other_allele{side}"]
        first_is_minor = ((known[f"frequency{side}"] <= 0.5) == counts_first).mean()
        if min(first_is_minor, 1 - first_is_minor) < _BELYING_SHARE:
            return False
    return True
