"""Whether a module is more than noise would give.

Independent genes fall into modules too, held together by their strongest chance correlations. So a
module is compared with the best that chance could give anywhere. Among independent genes, the
correlations along a tree are independent, and Fisher's method combines them. The result is then
multiplied by the number of trees of that size that the genes could form, which allows for any way
of choosing the module.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import gammaln

from cggm._util.arrays import Array
from cggm.findings.slopes import UnitVectors
from cggm.stats.p_values import correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.transforms import winsorize_robustly
from cggm.thresholds import NETWORK_TEST_WINSOR_SD

# An edge's evidence is capped at this multiple of the log of the number of pairs of genes, so that
# a few near-copies cannot vouch for a whole module.
_MAX_EVIDENCE_MULTIPLE = 2


def module_adjusted_p_values(data: UnitVectors, network: pd.DataFrame, modules: Array) -> Array:
    """For each module, a Bonferroni bound on the chance that noise gives any module as cohesive."""
    genes, count = len(modules), modules.max(initial=0)
    inside = network[modules[network.a] == modules[network.b]]
    a, b = inside.a.to_numpy(), inside.b.to_numpy()
    expression = data.genes.astype(np.float32)
    expression = to_unit_length(winsorize_robustly(expression, NETWORK_TEST_WINSOR_SD))
    correlations = np.zeros(len(a))
    for batch in data.batches(len(a)):
        correlations[batch] = np.einsum("ij,ij->i", expression[a[batch]], expression[b[batch]])
    least_p = (genes * genes / 2) ** -_MAX_EVIDENCE_MULTIPLE
    evidence = -np.log(correlation_p_values(correlations, data.dof - 1).clip(min=least_p))

    strongest = minimum_spanning_tree(sp.csr_matrix((-evidence, (a, b)), (genes, genes))).tocoo()
    totals = np.bincount(modules[strongest.row], -strongest.data, count + 1)[1:]
    sizes = np.bincount(modules)[1:]
    log_subsets = gammaln(genes + 1) - gammaln(sizes + 1) - gammaln(genes - sizes + 1)
    log_trees = log_subsets + (sizes - 2) * np.log(sizes)  # Cayley's formula
    # The sizes share the error rate, in parts of 1 / (size × (size − 1)), which add up to 1.
    log_share = -np.log(np.maximum(sizes * (sizes - 1), 1))
    return np.exp(np.minimum(_log_fisher_p(totals, sizes - 1) + log_trees - log_share, 0))


def _log_fisher_p(totals: Array, terms: Array) -> Array:
    """The log of the chance that −log p, summed over this many tests, reaches each total.

    The gamma distribution's own function underflows here, so its Poisson series is summed.
    """

    def log_tail(total: float, count: int) -> float:
        k = np.arange(count)
        return np.logaddexp.reduce(k * np.log(total) - gammaln(k + 1)) - total if total else 0.0

    return np.array([log_tail(*test) for test in zip(totals, terms, strict=True)])
