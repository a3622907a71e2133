"""SNP → gene → trait: the product of the two layers' total effects, and what carries it."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.findings.edges import scale_factors
from cggm.findings.frames import Findings
from cggm.findings.loci.clumping import clump
from cggm.model import Model
from cggm.solver.sigma.inverse import times_covariance
from cggm.study.prepared import Study
from cggm.thresholds import CREDIBLE

_MOST_ROWS, _SMALLEST = 1_000_000, 1e-6  # in standard deviations of both
_MOST_OF_IT, _MOST_NAMED = 0.8, 5
_LOCI = 5  # of each trait, whose flows are kept
_CELLS = 4_000_000
_FLOWS = {"t": int, "row": int, "module": int, "j": int, "flow": float, "credible_flow": float}


class Paths:
    """Rows are the SNPs of `findings.snps`. Carriers are the genes with `links` to a trait."""

    def __init__(
        self, study: Study, genes: Model, traits: Model, findings: Findings, links: pd.DataFrame
    ) -> None:
        self._study, self._findings, self._traits = study, findings, np.array(traits.genes, object)
        self._carriers = np.flatnonzero(traits.theta.getnnz(axis=1))
        self._modules = findings.genes.module.to_numpy()[self._carriers]
        picks = sp.eye(len(genes.genes), format="csr")[self._carriers].toarray()
        with times_covariance(genes.precision, threads=1) as multiply:
            covariance = multiply(picks).T
        # Carriers × traits. Edges between traits are untested, so no credible path takes one.
        theta, between = traits.theta.toarray(), np.linalg.inv(traits.precision.toarray())
        self._onward = -theta[self._carriers] @ between
        doubtful = links[links.q_value > CREDIBLE]
        theta[doubtful.j, doubtful.t] = 0
        self._sure_onward = -theta[self._carriers] * between.diagonal()
        # SNPs × carriers.
        edges = findings.snp_edges
        self._reach = -self._per_copy(edges) @ covariance
        self._sure_reach = -self._per_copy(edges[edges.q_value <= CREDIBLE]) @ covariance
        self.totals = self._reach @ self._onward  # SNPs × traits, per copy

    def _per_copy(self, edges: pd.DataFrame) -> sp.csr_matrix:
        snps, genes = self._findings.snps, self._findings.genes
        theta = edges.theta.to_numpy() / scale_factors(self._study)[0][edges.i]
        where = np.searchsorted(snps.i, edges.i), edges.j
        return sp.csr_matrix((theta, where), (len(snps), len(genes)))

    def snp_traits(self) -> pd.DataFrame:
        """Every pair with a path, by trait, and strongest first in the SNP's deviations."""
        snps = self._findings.snps
        size = np.abs(self.totals) * self._study.snp_sd[snps.i, None]
        row, t = np.nonzero(size >= _SMALLEST)
        kept = np.argsort(-size[row, t], kind="stable")[:_MOST_ROWS]
        kept = kept[np.argsort(t[kept], kind="stable")]
        row, t = row[kept], t[kept]

        numbers, membership = self._membership()
        ids = self._findings.genes.gene.to_numpy()[self._carriers]
        genes, modules, step = [], [], max(1, _CELLS // max(len(ids), 1))
        for top in range(0, len(row), step):
            parts = self._reach[row[top : top + step]] * self._onward.T[t[top : top + step]]
            parts *= np.sign(parts.sum(1, keepdims=True))
            genes += _most_of(parts, ids)
            modules += _most_of(parts @ membership, numbers.astype(str).astype(object))
        sure = (self._sure_reach @ self._sure_onward)[row, t]
        return pd.DataFrame(
            {
                "snp": snps.snp.to_numpy()[row],
                "trait": self._traits[t],
                "total": self.totals[row, t],
                "genes": np.array(genes, object),
                "modules": np.array(modules, object),
                "credible_total": np.where(snps.q_value.isna().to_numpy()[row], np.nan, sure),
                "row": row,
                "t": t,
            }
        )

    def _membership(self) -> tuple[Array, sp.csr_matrix]:
        """The carriers' modules, and a carriers × modules matrix of ones."""
        numbers, which = np.unique(self._modules, return_inverse=True)
        return numbers, sp.csr_matrix(np.eye(len(numbers))[which])

    def flows(self) -> pd.DataFrame:
        """For each trait's strongest loci, the effect per copy of the lead through each module.

        `j` is the gene that carries most of that.
        """
        leads, pooling = self._loci()
        reach, sure_reach = pooling @ self._reach, pooling @ self._sure_reach
        spread = self._study.snp_sd[self._findings.snps.i.to_numpy()[leads]]
        numbers, membership = self._membership()
        rows = []
        for t, onward in enumerate(self._onward.T):
            size = np.abs(reach @ onward) * spread
            for k in np.argsort(-size, kind="stable")[: min(_LOCI, np.count_nonzero(size))]:
                parts = reach[k] * onward
                flow, sure = (
                    parts @ membership,
                    sure_reach[k] * self._sure_onward[:, t] @ membership,
                )
                for m in np.flatnonzero(flow):
                    along = parts * np.sign(flow[m]) * (self._modules == numbers[m])
                    chief = self._carriers[along.argmax()]
                    rows.append((t, leads[k], numbers[m], chief, flow[m], sure[m]))
        return pd.DataFrame(rows, columns=list(_FLOWS)).astype(_FLOWS)

    def _loci(self) -> tuple[Array, sp.csr_matrix]:
        """Linked SNPs share out an effect. The matrix has each one's regression on its lead."""
        acting, store = self._findings.snps.i.to_numpy(), self._study.store
        lead = clump(self._study, self._findings.snp_edges).to_numpy()
        weights, step = np.zeros(len(acting)), max(1, _CELLS // self._study.info.samples)
        for top in range(0, len(acting), step):
            own, led = (store.centred(snps[top : top + step]) for snps in (acting, lead))
            weights[top : top + step] = (own * led).sum(1) / (led * led).sum(1)
        leads, locus = np.unique(np.searchsorted(acting, lead), return_inverse=True)
        where = locus, np.arange(len(acting))
        return leads, sp.csr_matrix((weights, where), (len(leads), len(acting)))


def _most_of(parts: Array, names: Array) -> list[str]:
    """For each row, the names of the largest parts that make up most of the positive ones."""
    order = np.argsort(-parts, axis=1, kind="stable")[:, :_MOST_NAMED]
    largest = np.take_along_axis(parts, order, 1)
    before = largest.cumsum(1) - largest
    needed = (largest > 0) & (before < _MOST_OF_IT * parts.clip(min=0).sum(1, keepdims=True))
    listed = zip(names[order].tolist(), needed.sum(1).tolist(), strict=True)
    return [";".join(row[:count]) for row, count in listed]
