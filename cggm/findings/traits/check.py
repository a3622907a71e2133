"""An independent check: do the SNPs' totals predict the traits of those without expression?"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from cggm.findings.frames import TraitEdges
from cggm.findings.regression import positive_p_values, unit_rows
from cggm.study.design import residualise
from cggm.study.intake import open_genotypes
from cggm.study.naming import list_variants
from cggm.study.prepared import About, Study
from cggm.summary import TraitCheck

Array = NDArray[Any]


def check_totals(
    study: Study, snps: pd.DataFrame, totals: Array, layer: TraitEdges
) -> tuple[pd.DataFrame, TraitCheck | None]:
    """Each trait's figures, and those of all together. `totals` is `snps` × traits."""
    observed = layer.spare.drop(columns="genotyped").to_numpy(float).T
    known, basis = ~np.isnan(observed), layer.spare_basis.to_numpy(float).T
    each = pd.DataFrame(
        np.nan, range(len(observed)), ["check_samples", "check_correlation", "check_p_value"]
    )
    if not (known.any(1) & totals.any(0)).any():
        return each.astype({"check_samples": "Int64"}), None
    predicted = _predict(study, snps, totals, layer.spare.genotyped.to_numpy())
    weights = residualise(predicted, basis.reshape(-1, predicted.shape[1])) * known.any(1)
    predicted *= known
    predicted -= known * (predicted.sum(1) / known.sum(1).clip(min=1))[:, None]
    products = unit_rows(predicted) * unit_rows(np.nan_to_num(observed))

    used = weights > 0
    correlation, samples = products.sum(1)[used], known.sum(1)[used]
    p = positive_p_values(correlation, np.maximum(samples - 2 - len(basis), 1))
    each[used] = np.column_stack([samples, correlation, p])
    each = each.astype({"check_samples": "Int64"})
    if not used.any():
        return each, None
    # Traits are correlated, so the test is over individuals. Larger predictions count for more.
    agreement = weights @ products / weights.sum()
    individuals = int(known[used].any(0).sum())
    z = agreement.sum() / np.linalg.norm(agreement) * np.sqrt(1 - (1 + len(basis)) / individuals)
    figures = individuals, int(used.sum()), float(agreement.sum()), float(ndtr(-z))
    return each, TraitCheck(*figures, _caveat(study.about, adjusted=len(basis) > 0))


def _caveat(about: About, adjusted: bool) -> str | None:
    """Whatever links genotypes to traits by another way will pass for a right prediction."""
    if about.structure and about.structure.found:
        return "they may be relatives of the fitted individuals"
    if about.settings.adjust.genotype_pcs:
        return "genotype components are not taken out for them, so ancestry may play a part"
    if about.covariates and not adjusted:
        return "the covariates could not be taken out for them"
    return None


def _predict(study: Study, snps: pd.DataFrame, totals: Array, individuals: Array) -> Array:
    """Traits × individuals. A missing call counts as the fitted samples' mean."""
    genotypes = open_genotypes(study.about.settings)[0]
    names = list_variants(genotypes).snp
    wanted = names.isin(snps.snp.tolist()).to_numpy(bool)
    rows = pd.Index(snps.snp).get_indexer(names[wanted].tolist())
    predicted, means = np.zeros((totals.shape[1], len(individuals))), 2 * snps.frequency.to_numpy()
    for copies in genotypes.decode(wanted, individuals):
        chunk, rows = rows[: len(copies)], rows[len(copies) :]
        predicted += totals[chunk].T @ np.nan_to_num(copies - means[chunk, None])
    return predicted
