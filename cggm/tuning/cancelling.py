"""SNP edges that only cancel what the network would pass on.

If a SNP moves one gene and not that gene's neighbours, the model needs edges to those that undo the
spread. They stand for no effect, and no permutation has them, so they are no discoveries.
"""

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array, slices
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import correlation_p_values
from cggm.stats.residuals import residual_dof
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE

_BATCH_CELLS = 2_000_000


def cancelling_edges(
    study: Study, expression: Array, window: int, theta: sp.coo_matrix, penalty: float
) -> Array:
    """Which entries of `theta` cancel. `expression` is as the solver has it, samples × genes.

    Such an edge is distant, its gene does not follow its SNP, and it would not enter the model by
    itself. By the conditions for an optimum, the other edges then push the gene the opposite way.
    """
    distant = np.flatnonzero(classify_pairs(study, theta.row, theta.col, window)[0] != "cis")
    snps, genes = theta.row[distant], theta.col[distant]
    covariances, correlations = _plain_associations(study, expression, snps, genes)
    enters_alone = -2 * covariances * np.sign(theta.data[distant]) > penalty
    p_values = correlation_p_values(correlations, residual_dof(study.array("basis")) - 1)
    pairs = len(np.unique(theta.row)) * study.info.genes
    follows = benjamini_hochberg(p_values, pairs) <= CREDIBLE
    cancels = np.zeros(theta.nnz, bool)
    cancels[distant] = ~enters_alone & ~follows
    return cancels


def _plain_associations(
    study: Study, expression: Array, snps: Array, genes: Array
) -> tuple[Array, Array]:
    """Each pair's entry of Sxy, and its correlation."""
    genotypes, n = study.genotypes(), len(expression)
    products, lengths = np.zeros((2, len(snps)))
    for batch in slices(len(snps), max(_BATCH_CELLS // n, 1)):
        y = expression[:, genes[batch]].T
        x = np.zeros(y.shape)
        genotypes.fill(x, snps[batch].astype(np.int64))  # which divides them by √n
        products[batch] = np.einsum("ij,ij->i", x, y)
        lengths[batch] = np.linalg.norm(x, axis=1) * np.linalg.norm(y, axis=1)
    return products / np.sqrt(n), products / lengths
