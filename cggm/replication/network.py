"""Testing the first study's network edges in the second."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from cggm._util.arrays import Array
from cggm.findings.network_edge_p_values import PartialCorrelationTest, genomic_control
from cggm.replication.effects import Tested, with_replication
from cggm.replication.genes import ABSENT
from cggm.replication.studies import TwoStudies
from cggm.stats.comparison import p_values_beyond_shared_chance
from cggm.stats.p_values import absolute_z_scores
from cggm.tables.findings import GeneLayer


def replicate_network_edges(
    studies: TwoStudies, findings: GeneLayer, seed: int, threads: int
) -> Tested:
    """Test each edge as in the first study, given the first study's neighbours and SNPs."""
    network, row = findings.network_edges, studies.gene_row
    of_a, of_b = studies.gene_problems[network.a], studies.gene_problems[network.b]
    are_one = (row[network.a] == row[network.b]) & (of_a == "")
    reasons = np.select([are_one, of_a != ""], ["both are measured as one", of_a], of_b)
    problems = pd.Series(reasons, network.index, object)
    network = network[problems == ""]
    correlation, z = np.zeros(0), np.zeros(0)
    if len(network):
        a, b, edges = row[network.a], row[network.b], findings.snp_edges
        snp_edges = pd.DataFrame({"i": studies.snp_row.loc[edges.i].to_numpy(), "j": row[edges.j]})
        snp_edges = snp_edges[(snp_edges != ABSENT).all(axis=1)].drop_duplicates()
        pairs = pd.DataFrame({"a": np.minimum(a, b), "b": np.maximum(a, b)}).drop_duplicates()
        data = studies.second_data
        test = PartialCorrelationTest(data, pairs, snp_edges, threads)
        correlation, dof = test.correlations(a, b)
        inflation = genomic_control(test, len(data.genes), len(network), seed)
        direction = np.sign(correlation * network.partial_correlation.to_numpy())
        z = direction * absolute_z_scores(correlation, dof) / np.sqrt(inflation)

    genes = len(findings.genes)
    first_z = -ndtri(network.p_value.to_numpy() / 2)
    chance_z = -ndtri(1 / max(genes * (genes - 1), 2))
    beyond_chance = p_values_beyond_shared_chance(
        first_z, z, _dependence(studies, network), chance_z, network.q_value.to_numpy()
    )
    table = network[["gene_a", "gene_b"]].assign(
        partial_correlation=correlation,
        p_value=ndtr(-z),
        paired_p_value=np.maximum(ndtr(-z), beyond_chance),
    )
    table = with_replication(table, network.q_value, np.zeros(len(table)))
    return Tested(table, "gene: " + problems[problems != ""])


def _dependence(studies: TwoStudies, network: pd.DataFrame) -> Array:
    """The correlation between each edge's two estimates, if its genes were independent."""
    ours, theirs = studies.first_data.genes, studies.second_data.genes
    parts = [np.zeros(0)]
    for batch in studies.first_data.batches(len(network)):
        ends = network.a.to_numpy()[batch], network.b.to_numpy()[batch]
        a, b = ((ours[genes], theirs[studies.gene_row[genes]]) for genes in ends)
        parts.append(studies.pairing.dependence(a, b))
    return np.concatenate(parts)
