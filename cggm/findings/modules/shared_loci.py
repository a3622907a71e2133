"""Joining the module loci that have one cause, with each other and with a hotspot."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.frames import listed_by
from cggm.findings.loci.hotspots import Hotspots
from cggm.findings.loci.mapping import explaining_snp
from cggm.findings.loci.mediators import find_mediators
from cggm.findings.paths.mediation import MediationTest
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE, MEDIATOR_CIS_LEVEL, SIGNIFICANT


def join_loci(
    study: Study,
    data: UnitVectors,
    test: MediationTest,
    module_loci: pd.DataFrame,
    modules: Array,
    hotspots: Hotspots,
    mediators: pd.DataFrame,
    window: int,
) -> pd.DataFrame:
    """Add `locus`, `hotspot` and `mediators` to the credible rows of `module_loci`.

    Rows with one cause share a `locus`. One that is also a credible hotspot has that hotspot's
    `locus` and `mediators`. The others are numbered on from the surest, and tested for their own.
    """
    credible = module_loci[module_loci.q_value <= CREDIBLE]
    targets = _followers(study, data, credible, modules)
    accepted = hotspots.table.hotspot[hotspots.table.credible]
    hotspot_leads = hotspots.targets.groupby("hotspot").lead.first().loc[accepted]

    known, leads = hotspot_leads.tolist(), {}
    for row, snp in credible.i.items():
        lead = explaining_snp(study, data, snp, targets[row], np.array(known, int))
        if lead == snp:
            known.append(snp)
        leads[row] = lead
    lead_of_row = pd.Series(leads, dtype=int)
    hotspot = lead_of_row.map(pd.Series(hotspot_leads.index, hotspot_leads.to_numpy()))
    locus = hotspot.map(hotspots.table.set_index("hotspot").locus).astype("Int64")
    locus[hotspot.isna()] = len(accepted) + 1 + pd.factorize(lead_of_row[hotspot.isna()])[0]

    # `find_mediators` calls any locus a hotspot.
    pairs = [
        (locus[row], lead, lead, j)
        for row, lead in lead_of_row[hotspot.isna()].items()
        for j in targets[row]
    ]
    own_targets = pd.DataFrame(pairs, columns=["hotspot", "lead", "i", "j"], dtype=int)
    own_mediators = find_mediators(study, data, test, own_targets, window)
    table = module_loci.assign(locus=locus, hotspot=hotspot.astype("Int64"))
    of_hotspot, of_locus = _named(mediators, table.hotspot), _named(own_mediators, table.locus)
    return table.assign(mediators=of_hotspot + of_locus)


def _followers(
    study: Study, data: UnitVectors, module_loci: pd.DataFrame, modules: Array
) -> dict[int, Array]:
    """For each row, the module's genes that follow its SNP, or else all of them."""
    followers = {}
    for row in module_loci.itertuples():
        members = np.flatnonzero(modules == row.module)
        p_values = snp_slopes(study, data, np.full(len(members), row.i), members).p_value
        follows = p_values.to_numpy() <= MEDIATOR_CIS_LEVEL
        followers[row.Index] = members[follows] if follows.any() else members
    return followers


def _named(mediators: pd.DataFrame, numbers: pd.Series) -> Array:
    """The genes that pass the test of mediation at each of these loci."""
    passing = mediators[mediators.p_value <= SIGNIFICANT]
    return listed_by(numbers.fillna(0), passing.hotspot, passing.gene)
