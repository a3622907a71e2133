"""Path analysis, SNP → gene → trait: each SNP's total effect on a trait, and what carries it.

The total is a sum over genes, of the SNP's total effect on the gene times the gene's total effect
on the trait. Each term is what that gene *carries*. The *carriers* are the genes with an edge to
some trait; no other gene carries anything. A *credible* path begins and ends on credible edges.

The model's SNP edges miss many effects, and shrink the rest. So the paths are also followed from
the signals, each with its joint slope, and the diagrams are drawn from those.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array, slices
from cggm._util.frames import list_column
from cggm.findings.edges import scale_factors
from cggm.findings.loci.clumping import clump
from cggm.model import Model
from cggm.solver.sigma.inverse import times_covariance
from cggm.study.prepared_study import Study
from cggm.tables.findings import GeneLayer
from cggm.thresholds import CREDIBLE

_MAX_ROWS = 1_000_000  # of the table of SNPs and traits
_MIN_EFFECT = 1e-6  # to be in that table, in standard deviations of both the SNP and the trait
_NAMED_SHARE = 0.8  # genes or modules are named until they carry this share of a total
_MAX_NAMED = 5
_LOCI_PER_TRAIT = 5  # in the table of flows
_BATCH_CELLS = 4_000_000
_FLOW_COLUMNS = {
    "t": int,
    "row": int,
    "module": int,
    "j": int,
    "flow": float,
    "credible_flow": float,
}


class Paths:
    """The two layers joined. The SNPs are the rows of `findings.named_snps`.

    `totals` is the model's, SNPs × traits, in standard deviations of the trait per copy of the
    effect allele.
    """

    def __init__(
        self,
        study: Study,
        gene_model: Model,
        trait_model: Model,
        findings: GeneLayer,
        trait_edges: pd.DataFrame,
    ) -> None:
        self._study, self._findings, self._snps = study, findings, findings.named_snps
        self._rows_of = pd.Index(self._snps.i).get_indexer
        self._trait_names = np.array(trait_model.genes, object)  # a model's outputs are `genes`
        self._carriers = np.flatnonzero(trait_model.theta.getnnz(axis=1))
        self._carrier_modules = findings.genes.module.to_numpy()[self._carriers]
        self._modules, module_index = np.unique(self._carrier_modules, return_inverse=True)
        # Carriers × modules, with 1 where the carrier is a member.
        self._membership = sp.csr_matrix(np.eye(len(self._modules))[module_index])

        # Carriers × traits. Edges between traits are untested, so no credible path takes one.
        theta = trait_model.theta.toarray()
        trait_covariance = np.linalg.inv(trait_model.precision.toarray())
        self._gene_to_trait = -theta[self._carriers] @ trait_covariance
        not_credible = trait_edges[trait_edges.q_value > CREDIBLE]
        theta[not_credible.j, not_credible.t] = 0
        self._credible_gene_to_trait = -theta[self._carriers] * trait_covariance.diagonal()

        # SNPs × carriers, from the carriers' columns of the genes' covariance Λ⁻¹.
        unit_rows = sp.eye(len(gene_model.genes), format="csr")[self._carriers].toarray()
        with times_covariance(gene_model.precision, threads=1) as multiply:
            gene_covariance = multiply(unit_rows).T
        edges = findings.snp_edges
        credible = edges[edges.q_value <= CREDIBLE]
        self._snp_to_gene = -self._theta_per_copy(edges) @ gene_covariance
        self._credible_snp_to_gene = -self._theta_per_copy(credible) @ gene_covariance

        signals, shape = findings.signals, (len(self._snps), len(findings.genes))
        slopes = signals.joint_slope.to_numpy() / scale_factors(study).genes[signals.j]
        at = self._rows_of(signals.i), signals.j
        self._signal_to_gene = sp.csc_matrix((slopes, at), shape)[:, self._carriers].toarray()

        self.totals = self._snp_to_gene @ self._gene_to_trait

    def _theta_per_copy(self, edges: pd.DataFrame) -> sp.csr_matrix:
        """Return Θ (SNPs × genes) with only these edges, per copy of the effect allele."""
        snp_scale = scale_factors(self._study).snps
        theta = edges.theta.to_numpy() / snp_scale[edges.i]
        shape = len(self._snps), len(self._findings.genes)
        return sp.csr_matrix((theta, (self._rows_of(edges.i), edges.j)), shape)

    def snp_traits(self) -> pd.DataFrame:
        """Return a row for each SNP and trait with a path, and the genes and modules on it.

        Rows are sorted by trait, and then by the model's effect of one standard deviation of the
        SNP. Those that only a signal gives come last, and name the signal's genes.
        """
        snps, by_signals = self._snps, self._signal_to_gene @ self._credible_gene_to_trait
        strength = np.abs(self.totals) * self._study.snp_sd[snps.i, None]
        row, t = np.nonzero((strength >= _MIN_EFFECT) | (by_signals != 0))
        in_model = strength >= _MIN_EFFECT
        kept = np.lexsort((-strength[row, t], by_signals[row, t] == 0))[:_MAX_ROWS]
        order = kept[np.lexsort((-np.abs(by_signals[row, t][kept]), -strength[row, t][kept]))]
        order = order[np.argsort(t[order], kind="stable")]
        row, t = row[order], t[order]

        gene_names = self._findings.genes.gene.to_numpy()[self._carriers]
        module_names = self._modules.astype(str).astype(object)
        genes, modules = [], []
        for batch in slices(len(row), max(1, _BATCH_CELLS // max(len(gene_names), 1))):
            carried = np.where(
                in_model[row[batch], t[batch], None],
                self._snp_to_gene[row[batch]] * self._gene_to_trait.T[t[batch]],
                self._signal_to_gene[row[batch]] * self._credible_gene_to_trait.T[t[batch]],
            )
            carried *= np.sign(carried.sum(1, keepdims=True))  # positive is now with the total
            genes += _main_contributors(carried, gene_names)
            modules += _main_contributors(carried @ self._membership, module_names)
        credible = (self._credible_snp_to_gene @ self._credible_gene_to_trait)[row, t]
        untested = self._findings.snp_edges.q_value.isna().any()
        return pd.DataFrame(
            {
                "snp": snps.snp.to_numpy()[row],
                "trait": self._trait_names[t],
                "total": self.totals[row, t],
                "genes": list_column(genes),
                "modules": list_column(modules),
                "credible_total": np.where(untested, np.nan, credible),
                "signal_total": by_signals[row, t],
                "row": row,
                "t": t,
            }
        )

    def flows(self) -> pd.DataFrame:
        """Return the effect of each trait's strongest loci, by their signals, split by module.

        `flow` is per copy of the lead SNP, which is `row`. `j` is the gene that carries most of it.
        """
        leads, pooling = self._loci()
        locus_to_gene = pooling @ self._signal_to_gene
        lead_sd = self._study.snp_sd[self._snps.i.to_numpy()[leads]]
        rows = []
        for t, gene_to_trait in enumerate(self._gene_to_trait.T):
            strength = np.abs(locus_to_gene @ gene_to_trait) * lead_sd
            count = min(_LOCI_PER_TRAIT, np.count_nonzero(strength))
            for locus in np.argsort(-strength, kind="stable")[:count]:
                carried = locus_to_gene[locus] * gene_to_trait
                credible = locus_to_gene[locus] * self._credible_gene_to_trait[:, t]
                flow, credible_flow = carried @ self._membership, credible @ self._membership
                for m in np.flatnonzero(flow):
                    module = self._modules[m]
                    with_flow = carried * np.sign(flow[m]) * (self._carrier_modules == module)
                    gene = self._carriers[with_flow.argmax()]
                    rows.append((t, leads[locus], module, gene, flow[m], credible_flow[m]))
        return pd.DataFrame(rows, columns=list(_FLOW_COLUMNS)).astype(_FLOW_COLUMNS)

    def _loci(self) -> tuple[Array, sp.csr_matrix]:
        """Clump the signals' lead SNPs. Returns each locus's row, and a matrix of loci × SNPs.

        The matrix holds each SNP's slope on its locus's lead, so it adds their effects up per copy
        of that lead.
        """
        signals, store = self._findings.signals, self._study.store
        clumps = clump(self._study, signals.assign(strength=signals.lead_probability))
        snps, lead_of = clumps.index.to_numpy(), clumps.to_numpy()
        slopes = np.zeros(len(snps))
        for batch in slices(len(snps), max(1, _BATCH_CELLS // self._study.info.samples)):
            own, lead = store.centred(snps[batch]), store.centred(lead_of[batch])
            slopes[batch] = (own * lead).sum(1) / (lead * lead).sum(1)
        leads, locus = np.unique(self._rows_of(lead_of), return_inverse=True)
        shape = len(leads), len(self._snps)
        return leads, sp.csr_matrix((slopes, (locus, self._rows_of(snps))), shape)


def _main_contributors(parts: Array, names: Array) -> list[list[str]]:
    """For each row of `parts`, name its largest columns, largest first.

    Columns are named until they make up `_NAMED_SHARE` of the sum of the row's positive parts.
    """
    order = np.argsort(-parts, axis=1, kind="stable")[:, :_MAX_NAMED]
    largest = np.take_along_axis(parts, order, 1)
    sum_before = largest.cumsum(1) - largest
    needed = (largest > 0) & (sum_before < _NAMED_SHARE * parts.clip(min=0).sum(1, keepdims=True))
    ranked = zip(names[order].tolist(), needed.sum(1).tolist(), strict=True)
    return [row[:count] for row, count in ranked]
