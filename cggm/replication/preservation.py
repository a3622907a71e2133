"""Whether each module of the first study is preserved in the second."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array, first_reason
from cggm.replication.effects import MIN_MATCHED_SHARE, Tested
from cggm.replication.genes import ABSENT
from cggm.replication.studies import TwoStudies
from cggm.stats.p_values import positive_correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.tables.findings import GeneLayer
from cggm.thresholds import (
    CREDIBLE,
    MIN_TESTED_MODULE_GENES,
    PRESERVED_Z,
    SIGNIFICANT,
)

_RANDOM_SETS = 300  # that each module is compared with
_RANDOM_STREAM = 7


def preserved_modules(studies: TwoStudies, findings: GeneLayer, seed: int) -> Tested:
    """Compare each module's mean correlation in the second study with that of random sets.

    Each gene is signed by its membership in the first study, so its direction must hold too.
    """
    modules, members = findings.modules, findings.genes.assign(row=studies.gene_row)
    members = members[members.row != ABSENT]
    count, module = len(modules) + 1, members.module.to_numpy()
    sizes = np.bincount(module, minlength=count)
    signs = np.sign(members.membership.fillna(0).to_numpy(np.float32))
    # Ranks, so that one odd sample cannot preserve a module.
    ranks = pd.DataFrame(studies.second_data.genes[members.row]).rank(axis=1).to_numpy(np.float32)
    expression = to_unit_length(ranks - ranks.mean(1, keepdims=True))
    random = np.random.default_rng([seed, _RANDOM_STREAM])

    def mean_correlations(genes: Array) -> Array:
        sums = sp.csr_matrix((signs, (module, genes)), (count, len(genes))) @ expression
        return (np.einsum("ij,ij->i", sums, sums) - sizes) / np.maximum(sizes * (sizes - 1), 1)

    observed = mean_correlations(np.arange(len(members)))
    by_chance = [mean_correlations(random.permutation(len(members))) for _ in range(_RANDOM_SETS)]
    z = (observed - np.mean(by_chance, axis=0)) / np.std(by_chance, axis=0).clip(min=1e-6)
    # A few genes could give a high mean by themselves. So could probes that the second study
    # measures as one gene, which therefore count once here.
    once = ~members.duplicated(["module", "row"]).to_numpy()
    signed, distinct = (signs[:, None] * expression)[once], np.bincount(module[once], None, count)
    following = _count_following(signed, module[once], count, studies.second_data.dof)
    holds = (z >= PRESERVED_Z) & (2 * following > distinct)
    # Shared individuals would preserve a module of noise, too.
    could_be_carried = (modules.q_value > CREDIBLE) & (studies.pairing.individuals > 0)
    table = modules[["module"]].assign(
        genes=sizes[1:],
        z_score=z[1:],
        preserved=holds[1:] & ~could_be_carried,
        first_q_value=modules.q_value,
        mean_correlation=observed[1:],
    )
    is_large = modules.genes >= MIN_TESTED_MODULE_GENES
    enough = np.maximum(MIN_MATCHED_SHARE * modules.genes, MIN_TESTED_MODULE_GENES)
    reasons = {
        "module: too many of its genes are lacking": table.genes < enough,
        "module: its probes all measure one gene": distinct[1:] < 2,
    }
    problems = pd.Series(first_reason(reasons), table.index, object)
    return Tested(table[problems == ""], problems[is_large & (problems != "")])


def _count_following(signed: Array, module: Array, count: int, dof: int) -> Array:
    """In each module, the number of genes that correlate with the sum of the others."""
    sums = np.zeros((count, signed.shape[1]), np.float32)
    np.add.at(sums, module, signed)
    with_rest = np.einsum("ij,ij->i", signed, to_unit_length(sums[module] - signed))
    return np.bincount(
        module, positive_correlation_p_values(with_rest, dof - 1) <= SIGNIFICANT, count
    )
