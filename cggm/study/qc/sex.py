"""Whether X agrees with the stated sexes, and whether it could stand in for sex in the fit."""

import logging

import numpy as np

from cggm._util.arrays import Array
from cggm.stats.residuals import residualize
from cggm.study.qc.base import CheckResult, QcData, some

log = logging.getLogger(__name__)

_FEWEST_SNPS, _MOST_SNPS = 10, 2000
_HETEROZYGOUS = 0.1  # share of calls; genotyping errors and an unsplit PAR give less
_UNEXPLAINED = 0.1  # share of sex's variance that the covariates may leave


def check_sex(data: QcData) -> CheckResult:
    on_x, stated = np.flatnonzero(data.snps.on_x), data.sexes
    verdict, male = CheckResult(figures={"sex": stated}), stated == "male"
    if len(on_x) < _FEWEST_SNPS:
        verdict.skipped["sex"] = "too few SNPs on X" if len(on_x) else "no SNPs on X"
    else:
        copies, called = data.store.calls(on_x[:: -(-len(on_x) // _MOST_SNPS)])
        share = (np.abs(copies - 1) < 0.25).sum(0) / called.sum(0).clip(min=1)
        verdict.figures["x_heterozygosity"] = share
        verdict.flags["sex"] = male & (share > _HETEROZYGOUS)
        _warn_of_heterozygous(data, verdict.flags["sex"], int(male.sum()))
        if (stated == "").all():
            verdict.skipped["sex"] = "the genotype files give no sexes"
            stated = _inferred(share)
    if len(on_x) and _sex_is_left_in(stated, data.basis):
        log.warning(
            "SNPs on X are fitted in both sexes, and sex is not a covariate, so they can get false "
            "edges to genes that differ by sex. Add sex to the covariates, or leave X out with "
            "filter.chromosomes."
        )
    return verdict


def _inferred(share: Array) -> Array:
    """Only where the samples fall into two clear groups, which those of a cross do not."""
    none, many = share < _HETEROZYGOUS / 4, share > _HETEROZYGOUS
    clear = min(none.mean(), many.mean()) > 0.15 and (none | many).mean() > 0.95
    return np.select([none & clear, many & clear], ["male", "female"], "")


def _sex_is_left_in(sexes: Array, basis: Array) -> bool:
    known, male = sexes != "", sexes == "male"
    if male.sum() in (0, known.sum()):
        return False
    coded = np.where(known, male, male.sum() / known.sum())[None]
    unexplained = _UNEXPLAINED + 1 - known.mean()
    return bool(coded.var() * unexplained < residualize(coded, basis)[0] ** 2)


def _warn_of_heterozygous(data: QcData, flagged: Array, males: int) -> None:
    who = np.flatnonzero(flagged)
    if len(who) > max(males / 2, 5):
        log.warning(
            f"{len(who):,} of {males:,} males are heterozygous on X. If they are coded 0/1 there, "
            "code them 0/2, as PLINK does; otherwise check the sexes in the genotype files."
        )
    elif len(who):
        log.warning(
            f"Males that are heterozygous on X: {some([data.names[k] for k in who])}. Correct "
            f"their sex, or leave them out with {data.line_to_paste(who)}"
        )
