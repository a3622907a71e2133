"""The genome scan of module scores, and its null distribution from shuffled scores.

Each score is shuffled many times, and one pass over the genotypes tests the real and the shuffled
scores together. The best SNP of a shuffled score shows what chance gives that module.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cggm._util.arrays import Array, ceil_div, slices, thinned
from cggm.findings.edges import scale_factors
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import Pool
from cggm.stats.p_values import MIN_P_VALUE, correlation_p_values, inflation_factor
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residualize
from cggm.study.prepared_study import Study

_SHUFFLED_SCORES = 2000  # in all, unless that gives each module too few or too many
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 10, 200
_OWN_NULL_Z = 1.5  # a score gets its own null if its shuffles run this far above the others'
_RANDOM_STREAM = 6
_TILE_SNPS = 512  # that are decoded at a time
_RUN_SNPS = 4096  # neighbours that one task scans
# The shuffled scores are tested on evenly spaced runs: about this many genotypes, or SNPs if more.
_NULL_GENOTYPES = 40_000_000
_MIN_NULL_SNPS = 10_000
# A SNP is a candidate at the level that chance would pass this often, for each module.
_CHANCE_CANDIDATES = 100
_MAX_CANDIDATE_P_VALUE = 0.01
_MAX_CANDIDATE_GENOTYPES = 20_000_000  # for one module
_GENOMIC_CONTROL_SNPS = 5000


class Scan(NamedTuple):
    """The SNPs that follow each score, and what chance would give. Scores are counted from 0.

    A SNP's *evidence* is −log p. By chance, the best SNP's has a Gumbel distribution.
    """

    candidates: pd.DataFrame  # `score` and `i`
    inflation: Array  # each score's genomic-control factor
    modes: Array  # of each score's Gumbel distribution
    scales: Array

    def chance_loci(self, score: int, p_value: float) -> float:
        """The number of loci in the genome at which chance would give this score such a p-value."""
        evidence = -np.log(max(p_value, MIN_P_VALUE))
        return float(np.exp((self.modes[score] - evidence) / self.scales[score]))


def scan_scores(study: Study, data: UnitVectors, scores: Array, seed: int, pool: Pool) -> Scan:
    """Test the `scores`, which are adjusted as the genes are and have unit length, at every SNP."""
    count, snps = len(scores), study.info.snps
    shuffles = int(np.clip(_SHUFFLED_SCORES // count, _FEWEST_SHUFFLES, _MOST_SHUFFLES))
    shuffled = _shuffled(study, np.repeat(scores.astype(np.float32), shuffles, axis=0), seed)
    rows, fill = study.genotypes().for_scan(np.vstack([scores, shuffled], dtype=np.float32))
    lengths = (study.snp_sd / scale_factors(study).snps).astype(np.float32)
    t = stdtrit(data.dof - 1, min(_CHANCE_CANDIDATES / snps, _MAX_CANDIDATE_P_VALUE) / 2)
    least_correlation = abs(t) / np.sqrt(t**2 + data.dof - 1)

    # Chance loci come in proportion to the genome, so a part of a large one shows their rate.
    stride = ceil_div(snps, max(_NULL_GENOTYPES // study.info.samples, _MIN_NULL_SNPS))

    def is_in_null_part(indices: Any) -> Any:
        return indices // _RUN_SNPS % stride == 0

    def scan(part: slice) -> tuple[Array, Array]:
        pairs, best = [], np.zeros(len(shuffled), np.float32)
        tested = rows if is_in_null_part(part.start) else rows[:count]
        for tile in slices(part.stop, _TILE_SNPS, part.start):
            genotypes = np.empty((tile.stop - tile.start, rows.shape[1]), np.float32)
            fill(genotypes, np.arange(tile.start, tile.stop))
            genotypes /= lengths[tile, None]
            correlations = genotypes @ tested.T
            np.abs(correlations, out=correlations)
            i, score = np.nonzero(correlations[:, :count] >= least_correlation)
            pairs.append(np.column_stack([tile.start + i, score, correlations[i, score]]))
            if tested is rows:
                np.maximum(best, correlations[:, count:].max(0), out=best)
        return np.vstack(pairs), best

    pairs, bests = zip(*pool.map(scan, slices(snps, _RUN_SNPS)), strict=True)
    null_p_values = correlation_p_values(np.max(bests, axis=0).astype(float), data.dof - 1)
    modes, scales = _fit_gumbel(-np.log(null_p_values.clip(min=MIN_P_VALUE)).reshape(count, -1))
    modes -= scales * np.log(is_in_null_part(np.arange(snps)).mean())
    found = pd.DataFrame(np.vstack(pairs), columns=["i", "score", "correlation"])
    strongest_first = found.sort_values("correlation", ascending=False, kind="stable")
    by_score = strongest_first[["i", "score"]].astype(int).groupby("score")
    return Scan(
        candidates=by_score.head(_MAX_CANDIDATE_GENOTYPES // rows.shape[1]),
        inflation=_genomic_control(study, data, scores),
        modes=modes,
        scales=scales,
    )


def _fit_gumbel(evidence: Array) -> tuple[Array, Array]:
    """Each score's mode and scale, from its shuffles' best evidence (scores × shuffles).

    The scores share one distribution, which is thus known far into its tail. It is stretched for a
    score whose own shuffles run clearly higher, as outliers or ancestry can make them.
    """
    own = evidence.mean(1)
    relative_sd = np.std(evidence / own[:, None], ddof=len(own))
    usual, relative_se = np.median(own), relative_sd / np.sqrt(evidence.shape[1])
    means = np.where(own > usual * (1 + _OWN_NULL_Z * relative_se), own, usual)
    scales = np.maximum(relative_sd * means * np.sqrt(6) / np.pi, 1)  # independent tests have 1
    return means - np.euler_gamma * scales, scales


def _shuffled(study: Study, scores: Array, seed: int) -> Array:
    """Each row with its tie to the genotypes broken, adjusted afresh, and of unit length."""
    random, mixed = np.random.default_rng([seed, _RANDOM_STREAM]), study.mixed_model()
    shuffled = mixed.sign_flipped(scores, random) if mixed else random.permuted(scores, axis=1)
    residualize(shuffled, study.array("basis").astype(np.float32))
    return to_unit_length(shuffled)


def _genomic_control(study: Study, data: UnitVectors, scores: Array) -> Array:
    """Each score's median χ² over its null value, where structure has been left in; otherwise 1.

    One module may follow ancestry even though the genes as a whole do not.
    """
    structure = study.info.structure
    if study.info.heritability is not None or not (structure and structure.present):
        return np.ones(len(scores))
    genotypes = data.snps(thinned(np.arange(study.info.snps), _GENOMIC_CONTROL_SNPS), np.float32)
    z_scores = genotypes @ scores.T.astype(np.float32) * np.sqrt(data.dof)
    return np.maximum(inflation_factor(z_scores), 1)
