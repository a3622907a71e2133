"""The test of a hotspot: does the locus move its targets, even without the one that it moves most?

Many targets need not be much evidence, for a SNP that follows one hidden factor by chance follows
all of its genes. And a few targets may be plenty. So the evidence is that of the targets jointly.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.loci.hotspots import Hotspots
from cggm.findings.slopes import UnitVectors
from cggm.stats.evidence import Chance, log_likelihood_ratios
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out
from cggm.study.cis import may_be_same_gene
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE, MIN_HOTSPOT_GENES

_MAX_TRIED_SNPS = 50
_MAX_STEPS = 20
_MIN_DOF_PER_STEP = 10  # so a small study takes fewer steps


def assess_hotspots(
    study: Study,
    data: UnitVectors,
    genes: Array,
    hotspots: Hotspots,
    signals: pd.DataFrame,
    chance: Chance,
) -> Hotspots:
    """Add `size_q_value`, `credible` and `few_samples`.

    `genes` are as the scan for distant effects had them, and `chance` is from that scan.
    """
    table, distant = hotspots.table, signals[signals.kind != "cis"]
    by_hotspot = distant.groupby(distant.i.map(hotspots.hotspot_of_snp))
    evidence = {}
    for number, rows in by_hotspot:
        if rows.j.nunique() >= MIN_HOTSPOT_GENES:
            j = rows.j.unique()
            snps = data.snps(rows.i.value_counts().index.to_numpy()[:_MAX_TRIED_SNPS], np.float32)
            best = snps[((snps @ genes[j].T) ** 2).sum(1).argmax()]
            others = genes[j[~may_be_same_gene(study, j, j[np.abs(genes[j] @ best).argmax()])]]
            evidence[number] = joint_evidence(best, others, len(genes), data.dof)
    q_values = dict(zip(evidence, chance.q_values(np.array([*evidence.values()])), strict=True))
    q_value = table.hotspot.map(q_values).astype(float).fillna(1.0)
    return hotspots._replace(
        table=table.assign(
            size_q_value=q_value,
            credible=q_value <= CREDIBLE,
            few_samples=table.hotspot.map(by_hotspot.few_samples.mean()).astype(float) > 0.5,
        )
    )


def joint_evidence(snp: Array, targets: Array, choices: int, dof: int) -> float:
    """The log likelihood ratio of the best target, and what each further one adds to it.

    They are taken stepwise, each given those before it. A further one counts only for what it has
    beyond the best of so many `choices` by chance, so the sum is on the scale of a single gene's.
    """
    total, cost = 0.0, 0.0
    for step in range(min(len(targets), _MAX_STEPS, max(dof // _MIN_DOF_PER_STEP, 1))):
        correlations = targets @ snp
        best = np.abs(correlations).argmax()
        gain = float(log_likelihood_ratios(correlations[best], dof - step)) - cost
        if gain <= 0:
            break
        total, cost, given = total + gain, np.log(choices), targets[[best]]
        snp = to_unit_length(project_out(snp, given))
        targets = to_unit_length(project_out(np.delete(targets, best, axis=0), given))
    return total
