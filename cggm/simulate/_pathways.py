"""A hotspot that acts through a gene, and gene sets that name the modules."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array

_BYSTANDERS = 3
_COUPLING, _CIS_EFFECT, _DIRECT_EFFECT = 0.5, 0.8, 0.2


def add_mediated_hotspot(
    modules: list[Array],
    blocks: list[Array],
    theta: sp.csr_matrix,
    spread: Array,
    scale: float,
    random: np.random.Generator,
) -> tuple[sp.csr_matrix, int, Array]:
    """One gene of the first module comes to drive the rest; its block of Λ is changed in place.

    A locus regulates that gene, and some bystanders from other modules. It also acts on the module
    directly, as it would through a protein. Returns Θ, the SNP, and those genes, the driver first.
    """
    snp, members, block = int(np.argsort(spread)[len(spread) * 3 // 4]), modules[0], blocks[0]
    # Genes with no SNP of their own, since they will be moved.
    free_first = np.argsort(theta.getnnz(axis=0) + random.random(theta.shape[1]))
    driver = free_first[free_first < len(members)][0]
    bystanders = free_first[free_first >= len(members)][:_BYSTANDERS]
    differences = np.eye(len(members)) - np.eye(len(members))[driver]
    block += _COUPLING * differences.T @ differences

    effects = np.zeros(theta.shape[1])
    effects[members], effects[bystanders] = _DIRECT_EFFECT, _CIS_EFFECT
    effects[driver] = _CIS_EFFECT / np.sqrt(np.linalg.inv(block)[driver, driver])
    locus = sp.csr_matrix(([-scale / max(spread[snp], 0.3)], ([snp], [0])), (len(spread), 1))
    return theta + locus @ sp.csr_matrix(effects), snp, np.r_[driver, bystanders]


def gene_sets(modules: list[Array], symbols: pd.Series, random: np.random.Generator) -> str:
    """As a GMT file: two thirds of each module with a few strays, and as many random sets."""
    lines = []
    for number, members in enumerate(modules, 1):
        inside = random.permutation(members)[: 2 * len(members) // 3]
        sets = {
            f"pathway {number}": np.union1d(inside, random.integers(len(symbols), size=5)),
            f"random set {number}": np.unique(random.integers(len(symbols), size=25)),
        }
        lines += ["\t".join([name, "simulated", *symbols[genes]]) for name, genes in sets.items()]
    return "\n".join(lines) + "\n"
