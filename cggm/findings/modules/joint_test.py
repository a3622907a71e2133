"""The joint test of a module's genes: does a locus move them in any pattern, and not only as one?

It is Hotelling's test, on the module's leading components (as in trans-PCO; Wang et al. 2024, Cell
Genomics 4:100538). Each locus is tested a second time, without the genes near it and without the
one other gene that explains most of it, in all its probes.

Only genes and SNPs with a position take part. Without one, a few cis effects could not be told from
a pattern of distant ones.
"""

import numpy as np
import scipy.linalg

from cggm._util.arrays import Array
from cggm.findings.modules.score_test import may_be_cis
from cggm.findings.slopes import UnitVectors
from cggm.stats.p_values import explained_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, row_space
from cggm.study.cis import may_be_same_gene
from cggm.study.prepared_study import Study
from cggm.study.relatedness import MIXED_MODEL_SNPS, ancestry_components, thin_snps
from cggm.thresholds import MIN_HOTSPOT_GENES

_MAX_COMPONENTS = 64
_MIN_DOF_PER_COMPONENT = 3  # so a small study uses fewer
_MIN_VARIANCE = 1e-4  # of a component; less is rounding, as where two genes are copies
_MAX_ANCESTRY_COMPONENTS = 10
_MIN_DOF_PER_ANCESTRY_COMPONENT = 20


class JointTest:
    """`genes` are as the scan for distant effects had them."""

    name = "joint"

    def __init__(
        self, study: Study, data: UnitVectors, members: list[Array], genes: Array, window: int
    ) -> None:
        self._study, self._data, self._window = study, data, window
        self._genes = to_unit_length(project_out(genes, _ancestry(study, data.dof)))
        is_placed = (study.genes.key != "").to_numpy() & ~study.snp_positions.unplaced.all()
        self._members = [own[is_placed[own]] for own in members]
        self.components = {
            module: leading_components(self._genes[own], data.dof)[1]
            for module, own in enumerate(self._members)
            if len(own) >= MIN_HOTSPOT_GENES
        }

    def second_p_value(self, module: int, snp: int, genotype: Array, taken: Array) -> float:
        """The `genotype` is that of the SNP, given the loci that are `taken`."""
        members, dof = self._distant_members(module, snp), self._data.dof - len(taken)
        if len(members) < MIN_HOTSPOT_GENES:
            return 1
        genes = to_unit_length(project_out(self._genes[members], taken))
        weights, components = leading_components(genes, dof)
        # What a regression of the SNP on the genes would lose without each of them.
        losses = (components @ genotype @ weights) ** 2 / (weights**2).sum(0).clip(min=1e-30)
        p_values = []
        for strongest in {int(losses.argmax()), int(np.abs(genes @ genotype).argmax())}:
            is_other = ~may_be_same_gene(self._study, members, members[strongest])
            if not is_other.any():
                return 1
            rest = leading_components(genes[is_other], dof)[1]
            p_values.append(explained_p_values(np.sum((rest @ genotype) ** 2), len(rest), dof))
        return float(max(p_values))

    def _distant_members(self, module: int, snp: int) -> Array:
        members = self._members[module]
        if self._study.snp_positions.unplaced.iloc[snp]:
            return members[:0]
        return members[~may_be_cis(self._study, self._data, members, snp, self._window)]


def leading_components(genes: Array, dof: int) -> tuple[Array, Array]:
    """Weights on the genes, and the orthonormal components that they give. Both are in rows."""
    most = int(np.clip(dof // _MIN_DOF_PER_COMPONENT, 1, _MAX_COMPONENTS))
    is_wide = len(genes) < genes.shape[1]
    gram = (genes @ genes.T if is_wide else genes.T @ genes).astype(float)
    values, vectors = scipy.linalg.eigh(gram, driver="evd")
    leading = np.flatnonzero(values > _MIN_VARIANCE)[::-1][:most]
    values, vectors = values[leading, None], vectors.T[leading].astype(genes.dtype)
    weights = (vectors / np.sqrt(values) if is_wide else vectors @ genes.T / values).astype(
        genes.dtype
    )
    return weights, weights @ genes


def _ancestry(study: Study, dof: int) -> Array:
    """The leading axes of the genotypes, if the samples have structure.

    Among a module's many components, one may follow ancestry closely though few genes do.
    """
    structure = study.info.structure
    count = min(dof // _MIN_DOF_PER_ANCESTRY_COMPONENT, _MAX_ANCESTRY_COMPONENTS)
    if not (structure and structure.present):
        return np.zeros((0, study.info.samples), np.float32)
    snps = thin_snps(study.frame("snps", ["autosomal", "unplaced"]), MIXED_MODEL_SNPS)
    axes = ancestry_components(study.array("basis"), study.store, snps, count)
    return row_space(study.adjust(axes)[0]).astype(np.float32)
