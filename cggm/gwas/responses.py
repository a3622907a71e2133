"""What a signal or a module locus moves, in the form in which it is set beside a GWAS."""

from typing import Any

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.modules.joint_test import leading_components
from cggm.findings.modules.patterns import distant_members, pattern
from cggm.findings.signals.search import Search
from cggm.gwas.regions import Effect
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import COLLINEARITY_TOLERANCE
from cggm.stats.shared_noise import SharedNoise, Whitening


class Responses:
    """Of the `effects`, those with one `target` are on the same gene, or the same module."""

    def __init__(self, search: Search, genes: pd.DataFrame, effects: pd.DataFrame) -> None:
        self._search, self._genes = search, genes
        self._leads = effects.groupby("target").i.agg(list)

    def effect(self, row: Any, noise: SharedNoise) -> Effect:
        """Its responses are in the coordinates of the `noise`."""
        others = [snp for snp in self._leads[row.target] if snp != row.i]
        snps, whitening = self._search.data.snps(np.array([row.i, *others])), None
        if row.kind == "module":
            responses = noise.coordinates(self._of_module(row, snps).astype(np.float32))
        else:
            rows = np.vstack([self._search.data.genes[row.j], snps], dtype=np.float32)
            gene, snps = np.split(noise.coordinates(rows).astype(float), [1])
            responses, strength = _of_gene(gene, snps, None)
            if row.kind == "cis":
                # As in fine-mapping, the shared noise stays in if the effect shows better with it.
                (own,) = noise.whitenings(np.array([row.j]))
                denoised, denoised_strength = _of_gene(gene, snps, own)
                if denoised_strength > strength:
                    responses, whitening = denoised, own
        return Effect(row.i, row.contig, row.start, row.end, row.snps, responses, whitening)

    def _of_module(self, row: Any, snps: Array) -> Array:
        study, data, window = self._search.study, self._search.data, self._search.window
        members = distant_members(study, data, self._genes, row, window)
        expression = _less_others(data.genes[members], snps)
        if row.test == "score":
            return to_unit_length(pattern(data, self._genes, row, members)[0][None] @ expression)
        # The pattern that best shows the lead SNP would favour it over the other variants.
        return leading_components(expression, data.dof)[1]


def _of_gene(gene: Array, snps: Array, whitening: Whitening | None) -> tuple[Array, float]:
    """The response, and the size of its correlation with the first of the SNPs."""
    if whitening:
        gene, snps = whitening.apply(gene), to_unit_length(whitening.apply(snps))
    response = to_unit_length(_less_others(gene, snps))
    return response, abs(float(response[0] @ snps[0]))


def _less_others(expression: Array, snps: Array) -> Array:
    """The expression, less the effects that the other SNPs have beside the first."""
    slopes = np.linalg.lstsq(snps.T, expression.T, rcond=COLLINEARITY_TOLERANCE)[0]
    return expression - slopes[1:].T @ snps[1:]
