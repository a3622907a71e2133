"""Total effects, B = −ΘΣ: what a SNP does to a gene directly and through the network together."""

import numpy as np
import pandas as pd

from cggm._util.arrays import slices, true_cells
from cggm.findings.edges import scale_factors
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.model import Model
from cggm.solver.sigma.inverse import times_covariance
from cggm.stats.fdr import benjamini_hochberg
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE

# An indirect effect is listed only if it reaches both of these.
_MIN_STANDARDIZED_EFFECT = 0.005  # in sds of the gene, per sd of the SNP
_MIN_SHARE_OF_LARGEST = 0.05  # relative to the same SNP's largest effect
# The most indirect effects to list: this many for each SNP edge, but never fewer than the floor.
_INDIRECT_LIMIT_PER_EDGE = 10
_INDIRECT_LIMIT_FLOOR = 100_000
_BATCH_CELLS = 4_000_000


def total_effects(
    model: Model, study: Study, snp_edges: pd.DataFrame, threads: int
) -> pd.DataFrame:
    """The total effect of every SNP edge, and the largest effects of pairs without an edge.

    The columns are `snp`, `gene`, `direct`, `total`, `i` and `j`. Effects are per copy of the
    effect allele, and `direct` is 0 without an edge. The rows are by SNP, largest effect first.
    """
    acting_snps = np.unique(snp_edges.i)
    max_rows = len(snp_edges) + max(
        _INDIRECT_LIMIT_FLOOR, _INDIRECT_LIMIT_PER_EDGE * len(snp_edges)
    )
    scale = scale_factors(study)
    scaled_snp_sd = study.snp_sd / scale.snps
    scaled_gene_sd = study.genes.sd.to_numpy() / scale.genes
    table = pd.DataFrame(
        {"i": acting_snps[:0], "j": acting_snps[:0], "total": np.zeros(0), "size": np.zeros(0)}
    )
    least = _MIN_STANDARDIZED_EFFECT  # rises once the table is full
    with times_covariance(model.precision, threads) as multiply:
        for batch in slices(len(acting_snps), max(1, _BATCH_CELLS // len(model.genes))):
            snps = acting_snps[batch]
            theta = model.theta[snps].tocoo()
            total = multiply(-theta).T  # genes × SNPs, as it lies in memory
            size = np.abs(total)
            size /= scaled_gene_sd[:, None]  # each SNP's own scale follows, on the few that pass
            cutoff = np.maximum(least / scaled_snp_sd[snps], _MIN_SHARE_OF_LARGEST * size.max(0))
            size[theta.col, theta.row] = np.inf  # so that every edge is kept
            genes, rows = true_cells(size >= cutoff)
            columns = {
                "i": snps[rows],
                "j": genes,
                "total": total[genes, rows],
                "size": size[genes, rows] * scaled_snp_sd[snps[rows]],
            }
            table = pd.concat([table, pd.DataFrame(columns)], ignore_index=True)
            if len(table) > max_rows:
                table = table.nlargest(max_rows, "size")
                least = table["size"].min()
    table = table.merge(snp_edges[["i", "j", "effect"]], how="left")
    table = table.assign(
        snp=study.snps_at(table.i).snp.to_numpy(),
        gene=study.genes.gene.to_numpy()[table.j],
        direct=table.effect.fillna(0.0),
        total=table.total * scale.genes[table.j] / scale.snps[table.i],
    )
    order = np.lexsort((table.j, -table.total.abs(), table.i))
    return table.iloc[order].reset_index(drop=True)[["snp", "gene", "direct", "total", "i", "j"]]


def assess_total_effects(
    study: Study, data: UnitVectors, totals: pd.DataFrame, snp_edges: pd.DataFrame, window: int
) -> pd.DataFrame:
    """Add the plain regression's `p_value`, and a `q_value`, which is 1 if the signs disagree.

    The rows were chosen from the data, so each is corrected for all the pairs that it could have
    been. Those are the cis pairs; the distant pairs of the SNPs with a cis effect; or all pairs.
    One of the last is also no surer than the scan is of its SNP's best edge, which it comes from.
    """
    i, j = totals.i.to_numpy(), totals.j.to_numpy()
    plain = snp_slopes(study, data, i, j)
    p_values = np.where(plain.slope * totals.total > 0, plain.p_value, 1)
    q_values, genes = np.ones(len(totals)), study.info.genes

    is_cis = classify_pairs(study, i, j, window)[0] == "cis"
    cis_pairs = study.places.cis_snps(window).sizes().sum()
    q_values[is_cis] = benjamini_hochberg(p_values[is_cis], cis_pairs)
    acting_in_cis = np.unique(i[is_cis & (q_values <= CREDIBLE)])
    acts_in_cis = np.isin(i, acting_in_cis)
    for rows, snps in ((acts_in_cis, len(acting_in_cis)), (~acts_in_cis, study.info.snps)):
        q_values[rows & ~is_cis] = benjamini_hochberg(p_values[rows & ~is_cis], snps * genes)
    of_source = totals.i.map(snp_edges.groupby("i").scan_q_value.min()).to_numpy(float)
    q_values = np.where(is_cis | acts_in_cis, q_values, np.fmax(q_values, of_source))
    return totals.assign(p_value=plain.p_value, q_value=q_values)
