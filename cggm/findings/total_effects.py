"""Total effects, B = −ΘΣ: what a SNP does to a gene directly and through the network together."""

import numpy as np
import pandas as pd

from cggm.findings.edges import scale_factors
from cggm.model import Model
from cggm.solver.sigma.inverse import times_covariance
from cggm.study.prepared import Study

# An indirect effect is listed if it is at least this many of the gene's standard deviations for one
# of the SNP's, and at least this share of the SNP's largest effect.
SMALLEST, SMALLEST_SHARE = 0.005, 0.05
_MOST_PER_EDGE, _MOST_ANYWAY = 10, 100_000
_CELLS = 4_000_000


def total_effects(model: Model, study: Study, edges: pd.DataFrame) -> pd.DataFrame:
    """Every direct edge, and the largest indirect effects. `i` and `j` are as in `edges`."""
    acting, most = np.unique(edges.i), max(_MOST_ANYWAY, _MOST_PER_EDGE * len(edges))
    found = pd.DataFrame(
        {"i": acting[:0], "j": acting[:0], "total": np.zeros(0), "size": np.zeros(0)}
    )
    units = scale_factors(study)
    scales = study.snp_sd / units[0], study.genes.sd.to_numpy() / units[1]
    step = max(1, _CELLS // len(model.genes))
    with times_covariance(model.precision, threads=1) as multiply:
        for top in range(0, len(acting), step):
            snps = acting[top : top + step]
            theta = model.theta[snps].toarray()
            total = -multiply(theta)
            size = np.abs(total) * scales[0][snps, None] / scales[1]
            floor = np.maximum(SMALLEST, SMALLEST_SHARE * size.max(1, keepdims=True))
            size[theta != 0] = np.inf
            rows, genes = np.nonzero(size >= floor)
            columns = {
                "i": snps[rows],
                "j": genes,
                "total": total[rows, genes],
                "size": size[rows, genes],
            }
            found = pd.concat([found, pd.DataFrame(columns)], ignore_index=True)
            if len(found) > most + len(edges):
                found = found.nlargest(most + len(edges), "size")
    found = found.merge(edges[["i", "j", "effect"]], how="left")
    found = found.assign(
        snp=study.snps_at(found.i).snp.to_numpy(),
        gene=study.genes.gene.to_numpy()[found.j],
        direct=found.effect.fillna(0.0),
        total=found.total * units[1][found.j] / units[0][found.i],
    )
    order = np.lexsort((-found.total.abs(), found.i))
    return found.iloc[order].reset_index(drop=True)[["snp", "gene", "direct", "total", "i", "j"]]
