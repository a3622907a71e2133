"""Whether the covariates leave relatives or structure, under which shuffles understate the null.

Large kinships are no sign, since every cross has them by chance. But chance kinship on some
chromosomes says nothing of that on the others, and true kinship does.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.stats.residuals import with_intercept
from cggm.study.relatedness import kinship, thin_snps
from cggm.study.variants.store import GenotypeStore
from cggm.summary import Structure

_MOST_SNPS, _MOST_SAMPLES = 40_000, 2000  # a larger study is sampled
_FEWEST_LOCI = 10  # independent ones in each end of a lone chromosome; with fewer, they are linked
# All three must be passed: the agreement is no accident, is not slight, and would matter.
_LEAST_Z, _LEAST_CORRELATION, _LEAST_INFLATION = 5, 0.08, 0.2


def find_structure(store: GenotypeStore, snps: pd.DataFrame, basis: Array) -> Structure | None:
    """None if the genotypes have no two unlinked parts to compare."""
    n = basis.shape[1]
    spread = thin_snps(snps, _MOST_SNPS)
    places = {name: snps[name].iloc[spread] for name in ("key", "contig", "position", "row")}
    halves, apart = _halves(pd.DataFrame(places))
    if min(map(len, halves)) == 0:
        return None
    among = np.sort(np.random.default_rng(0).permutation(n)[:_MOST_SAMPLES])
    first, second = (_pairs(store, half, basis, among) for half in halves)
    spreads = first.std(), second.std()
    if not min(spreads) > 0 or (not apart and max(spreads) ** -2 < _FEWEST_LOCI):
        return None
    shared = float(np.mean(first * second, dtype=float))  # the variance of true kinship
    correlation, inflation = shared / float(np.prod(spreads)), shared * (n - 1)
    pairs = len(first) * (1 - len(basis) / n) ** 2  # that the covariates leave free
    found = (
        correlation * pairs**0.5 > _LEAST_Z
        and correlation > _LEAST_CORRELATION
        and inflation > _LEAST_INFLATION
    )
    return Structure(found, round(correlation, 4), round(inflation, 4))


def _halves(snps: pd.DataFrame) -> tuple[tuple[Array, Array], bool]:
    """Alternate chromosomes, and True; or with only one, its two ends in the files' order."""
    contigs = snps.contig[snps.key != ""]
    if contigs.nunique() > 1:
        by_size = contigs.value_counts().sort_index().sort_values(kind="stable").index
        odd = contigs.isin(by_size[::2]).to_numpy()
        return (contigs.index[odd].to_numpy(), contigs.index[~odd].to_numpy()), True
    order = snps.sort_values(["position", "row"]).index.to_numpy()
    end = len(order) * 2 // 5
    return (order[:end], order[len(order) - end :]), False


def _pairs(store: GenotypeStore, snps: Array, basis: Array, among: Array) -> Array:
    """Each pair's kinship, less what taking out the covariates gives unrelated pairs."""
    covariates = with_intercept(basis)[:, among].astype(np.float32)
    unrelated = np.eye(len(among), dtype=np.float32) - covariates.T @ covariates
    found = kinship(store, snps, basis, among)
    excess = found * (unrelated.trace() / max(found.trace(), 1e-30)) - unrelated
    return excess[np.tri(len(among), k=-1, dtype=bool)]
