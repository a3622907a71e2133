"""What `study(pathways=True)` adds: a hotspot with a mediator gene, and gene sets."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array

MIN_SNP_SD = 0.3  # effects are divided by the SNP's sd, and this keeps a rare SNP's in bounds

_BYSTANDER_GENES = 3  # the hotspot regulates them in cis, but they do not mediate its effect
_MEDIATOR_COUPLING = 0.5  # added to the edge between the mediator and each other gene of its module
_CIS_EFFECT = 0.8  # of the hotspot on the mediator and the bystanders
_DIRECT_EFFECT = 0.2  # of the hotspot on each other gene of the module


class MediatedHotspot(NamedTuple):
    theta: sp.csr_matrix  # the whole of Θ, with the hotspot's edges added
    snp: int
    mediator: int
    cis_genes: Array  # the mediator and the bystanders, which belong beside the SNP


def add_mediated_hotspot(
    module: Array,
    block: Array,
    theta: sp.csr_matrix,
    snp_sd: Array,
    effect: float,
    random: np.random.Generator,
) -> MediatedHotspot:
    """Add a SNP that acts on a module through one of its genes, the mediator.

    `module` must be the first, so that its genes are 0, 1, …. `block` is its part of Λ, and is
    changed in place so that the mediator drives the rest. The SNP also regulates some bystanders
    from other modules, and acts weakly on the whole module, as it would through a protein.
    """
    snp = int(np.argsort(snp_sd)[len(snp_sd) * 3 // 4])  # a fairly common one
    # Genes with no SNP of their own are preferred, since they will be moved beside this one.
    by_snp_count = np.argsort(theta.getnnz(axis=0) + random.random(theta.shape[1]))
    mediator = by_snp_count[by_snp_count < len(module)][0]
    bystanders = by_snp_count[by_snp_count >= len(module)][:_BYSTANDER_GENES]
    differences = np.eye(len(module)) - np.eye(len(module))[mediator]
    block += _MEDIATOR_COUPLING * differences.T @ differences

    effects = np.zeros(theta.shape[1])
    effects[module], effects[bystanders] = _DIRECT_EFFECT, _CIS_EFFECT
    effects[mediator] = _CIS_EFFECT / np.sqrt(np.linalg.inv(block)[mediator, mediator])
    per_copy = -effect / max(snp_sd[snp], MIN_SNP_SD)
    snp_column = sp.csr_matrix(([per_copy], ([snp], [0])), (len(snp_sd), 1))
    return MediatedHotspot(
        theta=theta + snp_column @ sp.csr_matrix(effects),
        snp=snp,
        mediator=mediator,
        cis_genes=np.r_[mediator, bystanders],
    )


def gene_sets(modules: list[Array], symbols: pd.Series, random: np.random.Generator) -> str:
    """Return the text of a GMT file with a pathway for each module, and as many random sets.

    A pathway has two thirds of its module's genes, and up to five from anywhere.
    """
    lines = []
    for number, members in enumerate(modules, 1):
        inside = random.permutation(members)[: 2 * len(members) // 3]
        sets = {
            f"pathway {number}": np.union1d(inside, random.integers(len(symbols), size=5)),
            f"random set {number}": np.unique(random.integers(len(symbols), size=25)),
        }
        lines += ["\t".join([name, "simulated", *symbols[genes]]) for name, genes in sets.items()]
    return "\n".join(lines) + "\n"
