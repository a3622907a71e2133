"""An independent check: do the SNPs' totals predict the traits of those without expression?"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from cggm._util.arrays import Array, slices
from cggm.stats.p_values import positive_correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residualize
from cggm.study.held_out import HeldOutGenotypes
from cggm.study.prepared import Study, StudyInfo
from cggm.summary import TraitCheck
from cggm.traits.frames import TraitEdges

_TILE_CELLS = 1_000_000


def check_totals(
    study: Study, snps: pd.DataFrame, totals: Array, layer: TraitEdges, genotype_file: Path
) -> tuple[pd.DataFrame, TraitCheck | None]:
    """Each trait's figures, and those of all together. `totals` is `snps` × traits."""
    observed = layer.held_out.drop(columns="genotyped").to_numpy(float).T
    known, basis = ~np.isnan(observed), layer.held_out_basis.to_numpy(float).T
    each = pd.DataFrame(
        np.nan, range(len(observed)), ["check_samples", "check_correlation", "check_p_value"]
    )
    if not (known.any(1) & totals.any(0)).any():
        return each.astype({"check_samples": "Int64"}), None
    genotypes = HeldOutGenotypes(study, genotype_file, layer.held_out.genotyped.to_numpy())
    predicted = _predict(genotypes, snps, totals, observed.shape[1])
    weights = residualize(predicted, basis.reshape(-1, predicted.shape[1])) * known.any(1)
    predicted *= known
    predicted -= known * (predicted.sum(1) / known.sum(1).clip(min=1))[:, None]
    products = to_unit_length(predicted) * to_unit_length(np.nan_to_num(observed))

    used = weights > 0
    correlation, samples = products.sum(1)[used], known.sum(1)[used]
    p = positive_correlation_p_values(correlation, np.maximum(samples - 2 - len(basis), 1))
    each[used] = np.column_stack([samples, correlation, p])
    each = each.astype({"check_samples": "Int64"})
    if not used.any():
        return each, None
    # Traits are correlated, so the test is over individuals. Larger predictions count for more.
    agreement = weights @ products / weights.sum()
    individuals = int(known[used].any(0).sum())
    z = agreement.sum() / np.linalg.norm(agreement) * np.sqrt(1 - (1 + len(basis)) / individuals)
    figures = individuals, int(used.sum()), float(agreement.sum()), float(ndtr(-z))
    return each, TraitCheck(*figures, _caveat(study.info, adjusted=len(basis) > 0))


def _caveat(about: StudyInfo, adjusted: bool) -> str | None:
    """Whatever links genotypes to traits by another way will pass for a right prediction."""
    if about.structure and about.structure.found:
        return "they may be relatives of the fitted individuals"
    if about.settings.adjust.genotype_pcs:
        return "genotype components are not taken out for them, so ancestry may play a part"
    if about.covariates and not adjusted:
        return "the covariates could not be taken out for them"
    return None


def _predict(
    genotypes: HeldOutGenotypes, snps: pd.DataFrame, totals: Array, individuals: int
) -> Array:
    """Traits × individuals. A missing call counts as the fitted samples' mean."""
    predicted = np.zeros((totals.shape[1], individuals))
    indices, means = snps.i.to_numpy(), 2 * snps.frequency.to_numpy()
    for tile in slices(len(snps), max(1, _TILE_CELLS // individuals)):
        centred = genotypes.copies(indices[tile]) - means[tile, None]
        predicted += totals[tile].T @ np.nan_to_num(centred)
    return predicted
