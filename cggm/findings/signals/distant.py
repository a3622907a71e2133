"""The distant test: does any SNP of a chromosome, outside a gene's window, move that gene?

Each gene is scanned twice: as it is, and without the noise that it shares with other genes. The
second scan finds weaker effects. The first finds those of hotspots, which are themselves shared.
The better of the two counts, and shuffled genes show what chance gives.

A strong effect is noise to the weaker ones on the same gene. So a gene with a credible peak has its
first scan again, given that peak.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, ceil_div, slices
from cggm._util.progress import each
from cggm._util.stretches import Stretch
from cggm.findings.signals.blocks import blocks_in
from cggm.findings.signals.search import Search
from cggm.stats.evidence import Chance, log_likelihood_ratios
from cggm.stats.fdr import count_at_least
from cggm.stats.shared_noise import NoiseModels, SharedNoise
from cggm.study.prepared_study import StudyInfo
from cggm.tables.scans import DistantPeaks
from cggm.thresholds import CREDIBLE

_AGREEMENT_Z = 2  # the second scan counts only where the plain z-score agrees by this much
# There are as many shuffled genes as take this many products, within these limits.
_NULL_PRODUCTS = 1e11
_FEWEST_NULL_GENES, _MOST_NULL_GENES = 1000, 10_000
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 0.125, 10  # of all the genes
_SHUFFLED_TOGETHER = 32  # genes that get the same shuffle, which saves time
_CHECKED_SHARE = 0.02  # the second scan is checked, and counts, in this tail of chance
_RANDOM_STREAM = 8
_GROUP_GENES = 256
# A stretch may have no block.
_NO_PEAKS = pd.DataFrame({"j": 0, "i": 0, "evidence": 0.0, "denoised": False, "chromosome": 0}, [])
_NO_NULLS = pd.DataFrame({"copy": 0, "evidence": 0.0, "chromosome": 0}, [])


class DistantTest(NamedTuple):
    """`peaks` has a row for each credible pair of a gene `j` and a `chromosome`, surest first.

    It has the best SNP `i`, its `evidence`, whether that is `denoised`, the SNP that it is `given`
    (−1 if none), and the `q_value`.
    """

    peaks: pd.DataFrame
    chance: Chance

    def further_q_values(self, evidence: Array) -> Array:
        """The q-value that one more peak would have, with each of these amounts of evidence."""
        surer = count_at_least(self.peaks.evidence.to_numpy()[::-1], evidence)
        of_next_weaker = np.r_[self.peaks.q_value, 1][surer]
        return np.minimum(self.chance.count(evidence) / (surer + 1), of_next_weaker)


def scan_distant(search: Search, models: NoiseModels, stretch: Stretch) -> DistantPeaks:
    """Scan every gene, in both forms. The genes' cis effects must be taken out first."""
    null_genes = _null_genes(search.study.info)
    peaks, nulls = [], []
    for number in each(blocks_in(search.blocks, stretch)):
        block = search.blocks[number]
        found, null = _scan_block(search, models.without(block.is_near), number, null_genes)
        peaks.append(found.assign(chromosome=block.chromosome))
        columns = {"copy": np.arange(len(null)), "evidence": null, "chromosome": block.chromosome}
        nulls.append(pd.DataFrame(columns))
    return DistantPeaks(
        peaks=pd.concat(peaks or [_NO_PEAKS]), nulls=pd.concat(nulls or [_NO_NULLS])
    )


def assess_distant(search: Search, models: NoiseModels, scans: list[DistantPeaks]) -> DistantTest:
    """Test every gene against every chromosome, given the scans of all the stretches in order."""
    scans = [scan for scan in scans if len(scan.peaks)]
    nulls = pd.concat([scan.nulls for scan in scans]).groupby(["chromosome", "copy"]).evidence.max()
    shuffles = len(_null_genes(search.study.info)) / len(models.genes)
    chance = Chance(np.sort(nulls.to_numpy()), shuffles)

    peaks = pd.concat([scan.peaks for scan in scans], ignore_index=True).assign(given=-1)
    surest = _credible(peaks, chance).drop_duplicates("j").set_index("j")
    if len(surest):
        is_elsewhere = peaks.chromosome != peaks.j.map(surest.chromosome)
        is_replaced = peaks.j.isin(surest.index) & is_elsewhere & ~peaks.denoised
        peaks = pd.concat([peaks[~is_replaced], *_scan_given(search, models.genes, surest)])
    return DistantTest(_credible(peaks, chance), chance)


def plain_peaks(search: Search, snps: slice, rows: Array, genes: Array) -> tuple[Array, Array]:
    """Each prepared row's best SNP outside its gene's window, and the evidence; or −1 and 0."""
    parts = slices(len(rows), _GROUP_GENES)
    groups, of_groups = [rows[part] for part in parts], [genes[part] for part in parts]
    best = np.concatenate(_best_snps(search, snps, groups, of_groups))
    r = np.einsum("ij,ij->i", search.scan.snps(best.clip(min=0)), rows) * (best >= 0)
    return best, log_likelihood_ratios(r.astype(float), search.data.dof)


def _credible(peaks: pd.DataFrame, chance: Chance) -> pd.DataFrame:
    """The best row for each gene and chromosome, with its q-value, if that is credible."""
    best = peaks[peaks.evidence > 0].sort_values("evidence", ascending=False, kind="stable")
    best = best.drop_duplicates(["j", "chromosome"], ignore_index=True)
    best["q_value"] = chance.q_values(best.evidence.to_numpy())
    return best[best.q_value <= CREDIBLE]


def _scan_given(search: Search, genes: Array, surest: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The plain peaks of these genes on their other chromosomes, given the `surest` of each."""
    j, given = surest.index.to_numpy(), surest.i.to_numpy()
    x = search.data.snps(given, np.float32)
    remainders = genes[j] - x * np.einsum("ij,ij->i", x, genes[j])[:, None]
    rows = search.scan.prepared(search.scan.testable(remainders))
    for block in search.blocks:
        i, evidence = plain_peaks(search, block.snps, rows, j)
        peaks = pd.DataFrame({"j": j, "i": i, "evidence": evidence, "given": given})
        peaks = peaks.assign(denoised=False, chromosome=block.chromosome)
        yield peaks[surest.chromosome.to_numpy() != block.chromosome]


def _best_snps(search: Search, snps: slice, groups: list[Array], genes: list[Array]) -> list[Array]:
    """For each prepared row of each group, its best SNP outside its gene's window; −1 if none."""
    windows = [np.column_stack(search.cis_snps.take(j).runs()) for j in genes]
    return search.scan.best_snps(snps, groups, windows)


def _null_genes(info: StudyInfo) -> Array:
    """The genes to shuffle, in whole groups: all of them several times, or an even sample."""
    affordable = min(_NULL_PRODUCTS / (info.samples * info.snps), _MOST_NULL_GENES)
    count = np.clip(affordable, _FEWEST_SHUFFLES * info.genes, _MOST_SHUFFLES * info.genes)
    count = _GROUP_GENES * ceil_div(max(int(count), _FEWEST_NULL_GENES), _GROUP_GENES)
    return np.arange(count) * max(info.genes, count) // count % info.genes


def _scan_block(
    search: Search, noise: SharedNoise, number: int, null_genes: Array
) -> tuple[pd.DataFrame, Array]:
    """The genes' peaks in this block, in both forms; and the evidence of each shuffled gene's."""
    scan, pool, (count, n) = search.scan, search.pool, noise.genes.shape
    together = min(_SHUFFLED_TOGETHER, 2 ** int(np.log2(count)))  # which divides a group
    real = [np.arange(part.start, part.stop) for part in slices(count, _GROUP_GENES)]
    denoised = np.vstack(pool.map(lambda j: noise.residuals(j)[0], real))
    genes = real + [null_genes[part] for part in slices(len(null_genes), _GROUP_GENES)]

    def both_forms(k: int) -> Array:
        """The rows of a group: for each gene, its plain form and then its denoised one."""
        pairs = np.stack([noise.genes[genes[k]], denoised[genes[k]]], axis=1)
        if k >= len(real):
            random = np.random.default_rng([search.seed, _RANDOM_STREAM, number, k])
            pairs = scan.shuffled(pairs.reshape(-1, 2 * together, n), random)
        return scan.prepared(pairs.reshape(-1, n))

    groups = pool.map(both_forms, range(len(genes)))
    snps = _best_snps(search, search.blocks[number].snps, groups, [j.repeat(2) for j in genes])
    sizes = np.vstack(pool.map(partial(_correlations, search), zip(groups, snps, strict=True)))
    null, (plain, denoised_size) = sizes[count:].max(1), sizes[:count].T
    plain_snp, denoised_snp = np.concatenate(snps).reshape(-1, 2)[:count].T

    checked = np.flatnonzero(denoised_size > np.quantile(null, 1 - _CHECKED_SHARE))
    own = search.own_correlations(noise, denoised_snp[checked], checked)
    peaks = {
        "j": np.r_[:count, checked],
        "i": np.r_[plain_snp, denoised_snp[checked]],
        "evidence": log_likelihood_ratios(np.r_[plain, own], search.data.dof),
        "denoised": np.arange(count + len(checked)) >= count,
    }
    return pd.DataFrame(peaks), log_likelihood_ratios(null.astype(float), search.data.dof)


def _correlations(search: Search, group: tuple[Array, Array]) -> Array:
    """The exact size of each gene's best correlation in both forms (genes × 2), where it counts."""
    rows, snps = group
    genotypes = search.scan.snps(snps.clip(min=0))
    correlations = (np.einsum("ij,ij->i", genotypes, rows) * (snps >= 0)).reshape(-1, 2)
    agreement = np.einsum("ij,ij->i", genotypes[1::2], rows[::2]) * np.sign(correlations[:, 1])
    correlations[:, 1] *= agreement * np.sqrt(search.data.dof) >= _AGREEMENT_Z
    return np.abs(correlations)
