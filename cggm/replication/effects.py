"""Testing the first study's signals, SNP edges and module loci in the second."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cggm._util.arrays import Array
from cggm.findings.edges import scale_factors
from cggm.findings.modules.patterns import distant_members, pattern
from cggm.model import Model
from cggm.replication.differences import differences, usual_ratio
from cggm.replication.genes import ABSENT
from cggm.replication.studies import Responses, TwoStudies
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import explained_at_p_value
from cggm.stats.regression import to_unit_length
from cggm.study.prepared_study import Study
from cggm.tables.findings import GeneLayer
from cggm.thresholds import CREDIBLE

_BATCH_CELLS = 2_000_000
MIN_MATCHED_SHARE = 0.5  # of a module's genes, for it to be tested


class Tested(NamedTuple):
    """One kind of result. Both are indexed as its table in the findings is."""

    table: pd.DataFrame  # those that could be tested
    problems: pd.Series  # why each of the others could not


def replicate_signals(studies: TwoStudies, findings: GeneLayer) -> Tested:
    """Regress each signal's gene on its lead SNP in the second study.

    The verdicts are given the gene's other signals, or one of them could replicate for another.
    """
    first, signals = studies.first, findings.signals
    problems = _problems(studies, signals.i, studies.gene_problems[signals.j], "gene")
    signals = signals[problems == ""]
    # About what a signal needed: to be the best of its window's SNPs, or of all, by a margin.
    window_snps = findings.cis_genes.set_index("j").variants.reindex(signals.j).to_numpy(float)
    tried = np.where(signals.kind == "cis", window_snps, first.info.snps * first.info.genes)
    least_z = -ndtri(CREDIBLE / 2 / tried)
    signals = signals.assign(least_r=least_z / np.sqrt(least_z**2 + studies.first_data.dof))

    table, joint = _compare_genes(studies, signals), _compare_genes(studies, signals, jointly=True)
    table = table.assign(
        joint_slope=joint.slope,
        joint_p_value=joint.p_value,
        paired_p_value=joint.paired_p_value,
        difference_p_value=joint.difference_p_value,
        hotspot=signals.i.map(findings.named_snps.set_index("i").hotspot).astype("Int64"),
        snp=signals.lead_snp,
    ).join(signals[["signal", "gene", "kind"]])
    return Tested(_with_verdicts(table, signals.q_value, signals.kind), problems[problems != ""])


def replicate_snp_edges(studies: TwoStudies, findings: GeneLayer, model: Model) -> Tested:
    """Regress each edge's gene on its SNP in the second study."""
    first, edges = studies.first, findings.snp_edges
    problems = _problems(studies, edges.i, studies.gene_problems[edges.j], "gene")
    edges = edges[problems == ""]
    i, j, first_sd = edges.i.to_numpy(), edges.j.to_numpy(), first.genes.sd.to_numpy()

    # An edge enters the model once twice its covariance, in the fit's units, passes the penalty.
    scale = scale_factors(first)
    penalty = np.where(edges.kind == "cis", model.lambda_cis or model.lambda_snp, model.lambda_snp)
    least_r = penalty / 2 * (scale.snps[i] / first.snp_sd[i]) * (scale.genes[j] / first_sd[j])
    table = _compare_genes(studies, edges.assign(least_r=least_r))
    hotspots = findings.snps.set_index("i").hotspot
    table = table.join(edges[["snp", "gene", "kind"]]).assign(
        hotspot=edges.i.map(hotspots).astype("Int64")
    )
    return Tested(_with_verdicts(table, edges.q_value, edges.kind), problems[problems != ""])


def _compare_genes(
    studies: TwoStudies, effects: pd.DataFrame, jointly: bool = False
) -> pd.DataFrame:
    """What `TwoStudies.compare` gives for effects on genes, and the `difference_p_value`."""
    first, j = studies.first, effects.j.to_numpy()
    first_sd = first.genes.sd.to_numpy()
    second_sd = studies.second.genes.sd.to_numpy()[studies.matched_genes]
    chance_z = -ndtri(0.5 / (first.info.snps * first.info.genes))

    def compare(batch: Array) -> pd.DataFrame:
        genes, rows = j[batch], studies.gene_row[j[batch]]
        ours = Responses(studies.first_data.genes[genes], first_sd[genes])
        theirs = Responses(studies.second_data.genes[rows], second_sd[rows])
        return studies.compare(effects.iloc[batch], ours, theirs, chance_z, jointly)

    step = max(1, _BATCH_CELLS // max(first.info.samples, studies.second.info.samples))
    batches = list(pd.Series(j).groupby(j // step).indices.values())  # each of whole genes
    table = pd.concat(map(compare, batches or [j])).loc[effects.index]
    return table.assign(difference_p_value=differences(table, usual_ratio(table), chance_z))


def replicate_module_loci(
    studies: TwoStudies, findings: GeneLayer, window: int, ratio: float | None
) -> Tested:
    """Regress each module's score on its locus's SNP in the second study.

    Both studies are scored alike, by the matched genes. They are weighted by their first
    memberships or, for a locus of the joint test, by the pattern that best showed it there. Those
    in cis are left out, since their own effects would replicate a locus that moves no module.
    `ratio` is the `usual_ratio` of the SNP edges.
    """
    first, genes, loci = studies.first, findings.genes, findings.module_loci
    is_matched, data = studies.gene_row != ABSENT, studies.first_data
    weights, is_lacking = np.zeros((len(loci), len(genes))), np.zeros(len(loci), bool)
    components = np.ones(len(loci), int)
    for k, locus in enumerate(loci.itertuples()):
        own = distant_members(first, data, genes, locus, window)
        is_lacking[k] = is_matched[own].sum() < max(MIN_MATCHED_SHARE * len(own), 1)
        if not is_lacking[k]:
            own = own[is_matched[own]]
            weights[k, own], components[k] = pattern(data, genes, locus, own)
    lacking = np.where(is_lacking, "most of its genes are lacking", "")
    problems = _problems(studies, loci.i, lacking.astype(object), "module")
    loci, weights = loci[problems == ""], weights[problems == ""][:, is_matched]

    ours = _scores(first, np.flatnonzero(is_matched), weights)
    theirs = _scores(studies.second, studies.matched_genes[studies.gene_row[is_matched]], weights)
    # A pattern was fitted to the first study, so chance could have given more of it.
    tests = first.info.snps * max(len(findings.modules), 1)
    by_chance = explained_at_p_value(1 / tests, components[problems == ""], data.dof)
    chance_z = np.sqrt(data.dof * by_chance / (1 - by_chance))
    least_z = -ndtri(0.5 / first.info.snps)
    least_r = least_z / np.sqrt(least_z**2 + studies.first_data.dof)
    table = studies.compare(loci.assign(least_r=least_r), ours, theirs, chance_z)
    table["difference_p_value"] = differences(table, ratio, chance_z)
    table = table.join(loci[["module", "snp", "locus", "test"]])
    table = _with_verdicts(table, loci.q_value, loci.test)
    # For the same reason, its first slope is too large to compare.
    table["difference_q_value"] = table.difference_q_value.where(table.test == "score")
    return Tested(table, problems[problems != ""])


def _scores(study: Study, genes: Array, weights: Array) -> Responses:
    """The weighted sums of these standardised genes, scaled to variance 1 and then adjusted."""
    scores = weights @ to_unit_length(study.unwhitened_expression()[genes].astype(float))
    scores, sd = study.adjust(to_unit_length(scores) * np.sqrt(study.info.samples))
    return Responses(to_unit_length(scores), sd)


def _problems(studies: TwoStudies, snps: pd.Series, of_target: Array, target: str) -> pd.Series:
    """Why each effect cannot be tested, or "": for its SNP's sake, or else for its target's."""
    of_snp = studies.snp_problems.loc[snps].to_numpy()
    reasons = np.where(of_target != "", f"{target}: " + of_target, "")
    return pd.Series(np.where(of_snp != "", "SNP: " + of_snp, reasons), snps.index, object)


def _with_verdicts(table: pd.DataFrame, first_q_values: pd.Series, kinds: Array) -> pd.DataFrame:
    """Add `first_q_value`, `q_value`, `replicated` and `difference_q_value`."""
    table = with_replication(table, first_q_values, kinds)
    # These are not split by credibility, which would select on the first slope a second time.
    q_values = _q_values_within(table.difference_p_value, [kinds])
    # A SNP of quite another frequency may have its alleles mistaken.
    return table.assign(difference_q_value=np.where(table.is_far_off, np.nan, q_values))


def with_replication(table: pd.DataFrame, first_q_values: pd.Series, kinds: Array) -> pd.DataFrame:
    """Judge the `paired_p_value`s within each kind, and the credible results apart from the rest.

    Otherwise the many doubtful ones would dilute the test of those that matter.
    """
    q_values = _q_values_within(table.paired_p_value, [kinds, first_q_values > CREDIBLE])
    return table.assign(
        first_q_value=first_q_values, q_value=q_values, replicated=q_values <= CREDIBLE
    )


def _q_values_within(p_values: pd.Series, groups: list[Array]) -> Array:
    q_values = np.ones(len(p_values))
    for rows in p_values.groupby([np.asarray(group) for group in groups]).indices.values():
        q_values[rows] = benjamini_hochberg(p_values.to_numpy()[rows], len(rows))
    return q_values
