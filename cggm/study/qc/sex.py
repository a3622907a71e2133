"""The sex check: X heterozygosity against the stated sex, and confounding of X by sex."""

import logging

import numpy as np

from cggm._util.arrays import Array, thinned
from cggm.stats.residuals import residualize
from cggm.study.qc.base import CheckResult, QcData, abridged_list

log = logging.getLogger(__name__)

_MIN_X_SNPS, _MAX_X_SNPS = 10, 2000
_MAX_MALE_HETEROZYGOSITY = 0.1  # share of calls; genotyping errors and an unsplit PAR give less
_MAX_UNEXPLAINED_SHARE = 0.1  # of the variance of sex; if covariates leave more, it is unadjusted
_HETEROZYGOTE_TOLERANCE = 0.25  # a dosage this close to 1 is heterozygous
_MIN_SEX_SHARE = 0.15  # sexes are inferred only if each has more than this share of the samples
_MIN_CLASSIFIED_SHARE = 0.95  # and only if the two together have more than this share
# A female whose X looks male is flagged only if there are this many other females, and their mean
# heterozygosity is this many of their standard deviations above 0.
_MIN_OTHER_FEMALES = 5
_MIN_OTHER_FEMALES_Z = 3.5
# If more males than this are flagged, and more than half of them, X is probably miscoded.
_MAX_ISOLATED_ERRORS = 5


def check_sex(data: QcData) -> CheckResult:
    """Flag samples whose X belies their sex, and warn if X is fitted without sex as a covariate."""
    on_x, sexes = np.flatnonzero(data.snps.on_x), data.sexes
    result, male = CheckResult(columns={"sex": sexes}), sexes == "male"
    if len(on_x) < _MIN_X_SNPS:
        result.skipped["sex"] = "too few SNPs on X" if len(on_x) else "no SNPs on X"
    else:
        copies, called = data.store.calls(thinned(on_x, _MAX_X_SNPS))
        heterozygous_calls = (np.abs(copies - 1) < _HETEROZYGOTE_TOLERANCE).sum(0)
        heterozygosity = heterozygous_calls / called.sum(0).clip(min=1)
        result.columns["x_heterozygosity"] = heterozygosity
        heterozygous_males = male & (heterozygosity > _MAX_MALE_HETEROZYGOSITY)
        _warn_of_heterozygous(data, heterozygous_males, int(male.sum()))
        homozygous_females = _homozygous_females(data, heterozygosity)
        result.flags["sex"] = heterozygous_males | homozygous_females
        if (sexes == "").all():
            result.skipped["sex"] = "the genotype files give no sexes"
            sexes = _infer_sexes(heterozygosity)
    if len(on_x) and _sex_is_unadjusted(sexes, data.basis):
        log.warning(
            "SNPs on X are fitted in both sexes, and sex is not a covariate, so they can get false "
            "edges to genes that differ by sex. Add sex to the covariates, or leave X out with "
            "filter.chromosomes."
        )
    return result


def _homozygous_females(data: QcData, heterozygosity: Array) -> Array:
    """Return a mask of the females whose X looks male, and warn of them.

    They must stand apart from the other females, since in a cross some are homozygous by chance.
    """
    female = data.sexes == "female"
    low = female & (heterozygosity < _MAX_MALE_HETEROZYGOSITY / 4)
    others = heterozygosity[female & ~low]
    stands_apart = len(others) >= max(_MIN_OTHER_FEMALES, low.sum()) and others.mean() > max(
        _MAX_MALE_HETEROZYGOSITY, _MIN_OTHER_FEMALES_Z * others.std()
    )
    if not (low.any() and stands_apart):
        return np.zeros(len(low), bool)
    samples = np.flatnonzero(low)
    log.warning(
        f"Females whose X looks male: {abridged_list([data.names[k] for k in samples])}. Correct "
        f"their sex, or leave them out with {data.exclusion_advice(samples)}"
    )
    return low


def _infer_sexes(heterozygosity: Array) -> Array:
    """Return "male", "female" or "" for each sample, from its heterozygosity on X.

    All are "" unless the samples fall into two clear groups, which those of a cross do not.
    """
    low = heterozygosity < _MAX_MALE_HETEROZYGOSITY / 4
    high = heterozygosity > _MAX_MALE_HETEROZYGOSITY
    both_sexes = min(low.mean(), high.mean()) > _MIN_SEX_SHARE
    clear = both_sexes and (low | high).mean() > _MIN_CLASSIFIED_SHARE
    return np.select([low & clear, high & clear], ["male", "female"], "")


def _sex_is_unadjusted(sexes: Array, basis: Array) -> bool:
    """Return whether both sexes are present, and the covariates fail to explain sex."""
    known, male = sexes != "", sexes == "male"
    if male.sum() in (0, known.sum()):
        return False
    coded = np.where(known, male, male.sum() / known.sum())[None]
    unexplained = _MAX_UNEXPLAINED_SHARE + 1 - known.mean()
    return bool(coded.var() * unexplained < residualize(coded, basis)[0] ** 2)


def _warn_of_heterozygous(data: QcData, flagged: Array, males: int) -> None:
    samples = np.flatnonzero(flagged)
    if len(samples) > max(males / 2, _MAX_ISOLATED_ERRORS):
        log.warning(
            f"{len(samples):,} of {males:,} males are heterozygous on X. If they are coded 0/1 "
            "there, code them 0/2, as PLINK does; otherwise check the sexes in the genotype files."
        )
    elif len(samples):
        names = [data.names[k] for k in samples]
        log.warning(
            f"Males that are heterozygous on X: {abridged_list(names)}. Correct "
            f"their sex, or leave them out with {data.exclusion_advice(samples)}"
        )
