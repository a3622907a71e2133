"""Warnings that a comparison has gone wrong as a whole, for a run and for `cggm check`."""

import logging

import pandas as pd

from cggm._util.text import first_few
from cggm.replication.genes import NOT_MEASURED
from cggm.replication.variants import TOO_MANY_MISSING
from cggm.study.variants.matching import NOT_GENOTYPED, OTHER_ALLELES, TOO_RARE, UNLIKE_NAMES
from cggm.study.variants.orientation import AGAINST_STRAND, UNSETTLED_CODES, UNSETTLED_STRAND

log = logging.getLogger(__name__)

MIN_EFFECTS = 10  # with fewer sure ones, the doubtful ones show what can be tested

_CLEAR_Z = 2.58  # p = 0.01
_MIN_REVERSED, _MIN_REVERSED_SHARE = 5, 0.05  # more than chance would reverse clearly
_NEARLY_ALL = 0.9
_ONE_STRAND = "Put both studies on the forward strand of one reference."
_REMEDIES = {
    f"SNP: {NOT_GENOTYPED}": "Impute its genotypes.",
    f"SNP: {OTHER_ALLELES}": "Write both studies' alleles as the bases of one reference.",
    f"SNP: {UNLIKE_NAMES}": "Give both studies' SNPs their positions, or the same names.",
    f"SNP: {UNSETTLED_CODES}": "Write the alleles as bases, with plink2 --update-alleles.",
    f"SNP: {UNSETTLED_STRAND}": _ONE_STRAND,
    f"SNP: {AGAINST_STRAND}": _ONE_STRAND,
    f"SNP: {TOO_MANY_MISSING}": "Impute its genotypes, or raise filter.max_missing.",
    f"SNP: {TOO_RARE}": "It needs more samples that carry those alleles.",
    f"gene: {NOT_MEASURED}": "Unless it is a smaller panel, use the same kind of gene ID in both "
    "studies, or an `annotation` that has both.",
}
_ANOTHER_BUILD = "If it is on another genome build, lift it over; if on another array, impute."


def warn_of_doubts(effects: pd.DataFrame, same_genotypes: bool) -> None:
    """Take some of the first study's effects, each with its `snp` and any `problem`.

    `z` is its z-score in the second study, and positive in the first one's direction. `is_sure`
    says whether it was credible there, and `is_far_off` is as in `MatchedSnps`.
    """
    sure = effects[effects.is_sure]
    _warn_if_untested(sure.problem if len(sure) >= MIN_EFFECTS else effects.problem)
    tested = sure[sure.problem == ""]
    reversed_ones, held = tested[tested.z < -_CLEAR_Z], tested[tested.z > _CLEAR_Z]
    least = max(_MIN_REVERSED, _MIN_REVERSED_SHARE * len(tested), 2 * len(held))
    if len(reversed_ones) >= least:
        log.warning(
            f"Most effects are reversed: {len(reversed_ones):,} of the "
            f"{len(reversed_ones) + len(held):,} that are clear in both studies. "
            f"{_cause_of_reversal(reversed_ones, same_genotypes)} Until then, no verdict holds."
        )
    elif far_off := list(dict.fromkeys(tested.snp[tested.is_far_off])):
        log.warning(
            f"The frequency of {first_few(far_off)} ({len(far_off):,} in all) is far from that in "
            "the first study, so their effects are not tested for a difference. Unless the studies "
            "differ in ancestry, check which allele each file counts."
        )


def _warn_if_untested(problems: pd.Series) -> None:
    counts = problems[problems != ""].value_counts()
    if 2 * counts.sum() <= len(problems):
        return
    reason, count = counts.index[0], counts.iloc[0]
    remedy = _REMEDIES.get(reason, "Check its files, and the settings under filter.")
    if reason.endswith(NOT_GENOTYPED) and count >= _NEARLY_ALL * len(problems):
        remedy = _ANOTHER_BUILD
    log.warning(
        f"Most effects cannot be tested: {counts.sum():,} of {len(problems):,}. The commonest "
        f'reason is "{reason}". {remedy}'
    )


def _cause_of_reversal(reversed_ones: pd.DataFrame, same_genotypes: bool) -> str:
    negated = (
        "One study's expression is probably negated, as by swapped dyes or Ct values. "
        "Multiply it by -1."
    )
    if same_genotypes:
        return negated
    if reversed_ones.is_far_off.mean() > 1 / 3:
        return (
            "Their allele frequencies differ too, so one study's two columns of alleles are "
            "probably swapped. Correct its .bim or .pvar."
        )
    return f"{negated} In a cross, the two parents' alleles may be swapped instead."
