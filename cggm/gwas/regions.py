"""Testing whether one effect on expression has the same cause as a GWAS's hit beside it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from cggm._util.arrays import Array
from cggm._util.index_sets import ROW_STRIDE
from cggm.findings.genome_scan import FilledSnps
from cggm.stats.colocalisation import colocalise, expression_evidence, given_peak, gwas_evidence
from cggm.stats.p_values import MIN_P_VALUE
from cggm.stats.regression import to_unit_length
from cggm.stats.shared_noise import Whitening
from cggm.thresholds import GENOME_WIDE

# With fewer shared SNPs, two linked causes would often have the same best one. It takes this share
# of the study's, within these limits.
_LEAST_SHARE, _FEWEST_SNPS = 0.1, (20, 200)
_LEAST_TAG_R2 = 0.5  # with the lead SNP
_UNLINKED_R2 = 0.1  # a stronger hit that is less linked than this is another locus
_MOST_OTHER_HITS = 3
# So many variants with the peak's very z-score, not all linked this closely, show a cut-off.
_FEWEST_TIED, _TIED_R2 = 3, 0.8
_DIRECTED_FROM = 0.5  # this probability of a shared cause


class Effect(NamedTuple):
    """What a signal or a module locus moves, and where its cause may lie."""

    lead: int
    contig: int  # −1 without a place
    start: int
    end: int
    snps: int  # the number that the study has there
    # Orthonormal rows: a gene, a score, or a module's components, less its other SNPs' effects.
    responses: Array
    whitening: Whitening | None  # if they have lost their shared noise; the SNPs then need it too


class Verdict(NamedTuple):
    """The annotations are the columns' dtypes."""

    variants: int = 0
    problem: object = ""
    peak: int = -1  # a row of the matched variants
    gwas_p_value: float = np.nan
    pp_distinct: float = np.nan
    pp_shared: float = np.nan
    direction: float = np.nan


class Gwas:
    """Made from its matched variants, less their names."""

    def __init__(self, matched: pd.DataFrame, dof: int) -> None:
        self._places = matched.contig.to_numpy(np.int64) * ROW_STRIDE + matched.position.to_numpy()
        self._snps, self._z, self._dof = matched.i.to_numpy(), matched.z.to_numpy(), dof

    def test(self, effect: Effect, genotypes: FilledSnps) -> Verdict:
        if effect.contig < 0:
            return Verdict(problem="no position")
        first, stop = bounds_within(self._places, effect)
        snps, repeats = np.unique(self._snps[first:stop], return_inverse=True)
        if len(snps) < np.clip(_LEAST_SHARE * effect.snps, *_FEWEST_SNPS):
            return Verdict(stop - first, "too few shared variants")
        x, lead = genotypes.take(snps), genotypes.take(np.array([effect.lead]))[0]
        with_lead = (x @ lead)[repeats]
        is_tag = with_lead**2 >= _LEAST_TAG_R2
        if not is_tag.any():
            return Verdict(stop - first, "no shared variant closely linked to the lead SNP")
        if _is_cut_off(self._z[first:stop], x, repeats):
            return Verdict(stop - first, "the GWAS's p-values are cut off: add its standard errors")

        predictors = np.vstack([x, lead])
        if effect.whitening:
            predictors = to_unit_length(effect.whitening.apply(predictors))
        r = (predictors @ effect.responses.T.astype(x.dtype))[np.append(repeats, -1)].astype(float)
        evidence = expression_evidence((r**2).sum(1), r.shape[1], self._dof)
        evidence, of_lead = evidence[:-1], evidence[-1]
        # Where the GWAS lacks the lead SNP, its tags stand in for it, with all of its evidence.
        lacking = max(of_lead - evidence[is_tag].max(), 0)
        z = self._without_other_hits(self._z[first:stop].astype(float), x, repeats, with_lead)
        found = colocalise(evidence + lacking * is_tag, gwas_evidence(z))
        has_direction = r.shape[1] == 1 and found.pp_shared >= _DIRECTED_FROM
        peak = first + int(np.abs(z).argmax())
        return Verdict(
            variants=stop - first,
            peak=peak,
            gwas_p_value=max(2 * ndtr(-abs(float(self._z[peak]))), MIN_P_VALUE),
            pp_distinct=found.pp_distinct,
            pp_shared=found.pp_shared,
            direction=np.sign(r[found.best, 0] * z[found.best]) if has_direction else np.nan,
        )

    def _without_other_hits(self, z: Array, x: Array, repeats: Array, with_lead: Array) -> Array:
        """A stronger hit nearby would hide one at the lead SNP, so that one is sought beyond it."""
        remaining = z
        for _ in range(_MOST_OTHER_HITS + 1):
            peak = int(np.abs(remaining).argmax())
            if abs(remaining[peak]) < -ndtri(GENOME_WIDE / 2):
                break
            if with_lead[peak] ** 2 >= _UNLINKED_R2:
                return remaining
            remaining = given_peak(remaining, peak, (x @ x[repeats[peak]])[repeats], self._dof)
        return z


def bounds_within(places: Array, region: Any) -> list[int]:
    """The range of the sorted places from a region's `start` to its `end` on its `contig`.

    A place has the contig and the position in one number.
    """
    ends = region.contig * ROW_STRIDE + np.array([max(region.start, 0), region.end + 1])
    return list(map(int, np.searchsorted(places, ends)))


def _is_cut_off(z: Array, x: Array, repeats: Array) -> bool:
    """Whether the peak is a plateau, on which any variant would pass for the cause."""
    sizes = np.abs(z)
    tied = x[np.unique(repeats[sizes == sizes.max()])]
    return len(tied) >= _FEWEST_TIED and bool(((tied @ tied[0]) ** 2).min() < _TIED_R2)
