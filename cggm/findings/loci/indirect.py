"""Indirect trans-eQTLs: distant genes that a locus reaches through a cis gene and the network.

The better a cis gene carries a locus's effect, the fewer distant edges the model needs. Counting
edges alone would miss just those hotspots whose mediator can be named.
"""

import numpy as np
import pandas as pd

from cggm.findings.loci.clumping import CLUMP_R2
from cggm.findings.loci.mapping import WEAK_LD_R2
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE, SIGNIFICANT

_MIN_TARGETS = 5  # a SNP with fewer indirect targets is ignored


def indirect_targets(
    study: Study, data: UnitVectors, snp_edges: pd.DataFrame, totals: pd.DataFrame, window: int
) -> pd.DataFrame:
    """The trans genes that each cis-eQTL reaches without an edge: `i` and `j`.

    A pair is kept if a simple regression of the gene on the SNP is significant, and agrees in sign
    with the total effect. The test is Bonferroni's, over all genes and all those cis-eQTLs.
    """
    # Without permutations the q-values are missing, and every cis edge counts.
    cis_eqtls = snp_edges.i[(snp_edges.kind == "cis") & ~(snp_edges.q_value > CREDIBLE)].unique()
    pairs = totals[(totals.direct == 0) & totals.i.isin(cis_eqtls)]
    kind, _ = classify_pairs(study, pairs.i.to_numpy(), pairs.j.to_numpy(), window)
    pairs = pairs[kind == "trans"].reset_index(drop=True)
    regressions = snp_slopes(study, data, pairs.i.to_numpy(), pairs.j.to_numpy())
    adjusted_p_values = regressions.p_value * len(cis_eqtls) * study.info.genes
    pairs = pairs[(adjusted_p_values <= SIGNIFICANT) & (regressions.slope * pairs.total > 0)]
    targets_of_snp = pairs.groupby("i").j.transform("size")
    return pairs[targets_of_snp >= _MIN_TARGETS][["i", "j"]].astype(int)


def assign_leads(study: Study, indirect: pd.DataFrame, direct_sizes: pd.Series) -> pd.DataFrame:
    """Add to the `indirect` targets the `lead` SNP of the locus that each SNP belongs to.

    `direct_sizes` has the direct hotspots' numbers of targets, indexed by lead SNP. A SNP joins the
    lead that it is most linked to, or else leads a new locus. But if it is weakly linked to a locus
    with at least as many targets, they may be that locus's, and its rows are dropped.
    """
    locus_sizes, leads = direct_sizes.to_dict(), {}
    counts = indirect.groupby("i").size().sort_values(ascending=False, kind="stable")
    contig = study.snp_positions.contig.to_numpy()
    for snp, count in counts.items():
        on_contig = [lead for lead in locus_sizes if contig[lead] == contig[snp]]
        snp_and_leads = np.array([snp, *on_contig])
        unit_vectors = study.store.unit_vectors(snp_and_leads)
        r2 = pd.Series((unit_vectors[1:] @ unit_vectors[0]) ** 2, snp_and_leads[1:])
        if r2.max() >= CLUMP_R2:
            leads[snp] = r2.idxmax()
        elif not any(locus_sizes[lead] >= count for lead in r2.index[r2 >= WEAK_LD_R2]):
            leads[snp], locus_sizes[snp] = snp, count
    return indirect.assign(lead=indirect.i.map(leads)).dropna().astype({"lead": int})
