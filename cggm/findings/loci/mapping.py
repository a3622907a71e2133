"""Where a hotspot's cause lies: joining neighbours that it explains, and its support interval.

Where linkage is long, the targets of one cause scatter their edges over many SNPs, and some of
those are too loosely linked to fall into one clump.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, thinned
from cggm.findings.loci.clumping import CLUMP_R2, least_r2, linkage_groups
from cggm.findings.slopes import UnitVectors
from cggm.stats.p_values import correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out
from cggm.study.prepared_study import Study
from cggm.thresholds import MIN_HOTSPOT_GENES, SIGNIFICANT

WEAK_LD_R2 = 0.1  # from this r² on, a larger locus could account for a SNP's targets
# A support interval takes the SNPs within the larger of these two drops from the peak LOD.
_MIN_LOD_DROP = 2
_LOD_DROP_SHARE = 0.15  # of the peak; at a high one, a wrong call can cost more than 2 LOD
_MAX_COMPONENTS = 3  # principal components of the targets' expression, that the LOD is taken on
_MIN_DOF_PER_COMPONENT = 30  # so a small study uses fewer components
_MAX_TARGETS = 500  # more are thinned before their components are found
_MAX_FLANKING_SNPS = 2000  # searched on each side of the lead SNP


def join_explained(
    study: Study, data: UnitVectors, targets_of_lead: dict[int, Array]
) -> dict[int, int]:
    """Map each clump's lead SNP to that of the larger clump that explains it, or else to itself.

    The clumps come largest first.
    """
    leads = np.array(list(targets_of_lead), int)
    joined = {lead: lead for lead in targets_of_lead}
    for group, members in pd.Series(leads).groupby(linkage_groups(study, leads)):
        snps = members.to_numpy()
        genotypes, apart = data.snps(snps, np.float32), np.zeros(len(snps), bool)
        for k, lead in enumerate(snps):
            r2 = (genotypes[:k] @ genotypes[k]) ** 2
            linked = np.flatnonzero(apart[:k] & (r2 >= least_r2(study, group, WEAK_LD_R2)))
            targets = data.genes[targets_of_lead[lead]]
            for larger in linked[np.argsort(-r2[linked], kind="stable")]:
                if _explains(data, genotypes[larger], genotypes[k], targets):
                    joined[lead] = snps[larger]
                    break
            apart[k] = joined[lead] == lead
    return joined


def explaining_snp(study: Study, data: UnitVectors, snp: int, targets: Array, leads: Array) -> int:
    """The best-linked of the `leads` that explains this SNP's `targets`, or else the SNP."""
    group, genotype = linkage_groups(study, np.array([snp]))[0], data.snps(np.array([snp]))[0]
    leads = leads[linkage_groups(study, leads) == group]
    genotypes = data.snps(leads)
    r2 = (genotypes @ genotype) ** 2
    for k in np.argsort(-r2, kind="stable"):
        is_linked = r2[k] >= least_r2(study, group, WEAK_LD_R2)
        if is_linked and (
            r2[k] >= CLUMP_R2 or _explains(data, genotypes[k], genotype, data.genes[targets])
        ):
            return int(leads[k])
    return snp


def _explains(data: UnitVectors, given: Array, snp: Array, genes: Array) -> bool:
    """Whether the `given` SNP accounts for the other's targets, by Bonferroni's test over genes.

    It does not if half of them still follow the other, or if enough for a hotspot follow the other
    alone. The targets of an untyped cause between the two follow both.
    """
    level, p_values = SIGNIFICANT / len(data.genes), _p_values_given(data, given, snp, genes)
    follows_alone = (p_values <= level) & (_p_values_given(data, snp, given, genes) > SIGNIFICANT)
    return bool(np.median(p_values) > level and follows_alone.sum() < MIN_HOTSPOT_GENES)


def _p_values_given(data: UnitVectors, given: Array, snp: Array, genes: Array) -> Array:
    residuals = to_unit_length(project_out(np.vstack([snp, genes]), given[None]))
    return correlation_p_values(residuals[1:] @ residuals[0], data.dof - 2)


def support_interval(
    study: Study, data: UnitVectors, lead: int, targets: Array
) -> tuple[int, int] | None:
    """The positions between which one cause of all these `targets` may lie; None if unplaced.

    The targets move together, so each is no fresh evidence: the LOD is that of their leading
    components. As in linkage mapping, the interval has every SNP whose LOD is near the best, and
    goes on to the next SNP on either side. It also holds the `lead`, and those SNPs' proxies.
    """
    places = study.snp_positions
    if places.unplaced.iloc[lead]:
        return None
    near = np.arange(
        max(lead - _MAX_FLANKING_SNPS, 0), min(lead + _MAX_FLANKING_SNPS + 1, len(places))
    )
    around = places.iloc[near]
    near = near[(around.contig == places.contig.iloc[lead]) & ~around.unplaced]
    count = int(np.clip(data.dof // _MIN_DOF_PER_COMPONENT, 1, _MAX_COMPONENTS))
    expression = data.genes[thinned(targets, _MAX_TARGETS)]
    components = np.linalg.svd(expression, full_matrices=False)[2][:count]
    genotypes = data.snps(near, np.float32)
    explained = ((genotypes @ components.T) ** 2).sum(1)
    lod = -data.dof / 2 * np.log10(np.maximum(1 - explained, 1e-12))
    is_linked = (genotypes @ genotypes[near == lead][0]) ** 2 >= WEAK_LD_R2
    peak = lod[is_linked].max()
    is_near_peak = lod >= peak - max(_MIN_LOD_DROP, _LOD_DROP_SHARE * peak)
    supported = near[(is_linked & is_near_peak) | (near == lead)]
    ends = np.clip([supported[0] - 1, supported[-1] + 1], near[0], near[-1])
    start, end = places.position.iloc[ends]
    return int(start), int(max(end, study.places.extents(supported).end.max()))
