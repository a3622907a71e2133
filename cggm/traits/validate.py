"""Out-of-sample validation: do the SNPs' total effects predict the held-out individuals' traits?

Those individuals have no expression, so they play no part in either fit. Each trait is predicted
by a polygenic score whose weights are the totals.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from cggm._util.arrays import Array, slices
from cggm.stats.p_values import positive_correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residualize
from cggm.study.held_out import HeldOutGenotypes
from cggm.study.prepared_study import Study, StudyInfo
from cggm.summary import TraitCheck
from cggm.tables.traits import TraitEdges

_BATCH_CELLS = 1_000_000
_COLUMNS = ["check_samples", "check_correlation", "check_p_value"]


def validate_totals(
    study: Study, snps: pd.DataFrame, totals: Array, layer: TraitEdges, genotype_file: Path
) -> tuple[pd.DataFrame, TraitCheck | None]:
    """Correlate the predicted traits with the observed. `totals` is `snps` × traits, per copy.

    Returns a row for each trait, which is empty if it could not be tested; and one test of all the
    traits together, or None if none could be.
    """
    observed = layer.held_out.drop(columns="genotyped").to_numpy(float).T  # traits × individuals
    known, basis = ~np.isnan(observed), layer.held_out_basis.to_numpy(float).T
    by_trait = pd.DataFrame(np.nan, range(len(observed)), _COLUMNS)
    if not (known.any(1) & totals.any(0)).any():
        return by_trait.astype({"check_samples": "Int64"}), None

    genotypes = HeldOutGenotypes(study, genotype_file, layer.held_out.genotyped.to_numpy())
    predicted = _polygenic_scores(genotypes, snps, totals, observed.shape[1])
    predicted_sd = residualize(predicted, basis.reshape(-1, predicted.shape[1]))
    weights = predicted_sd * known.any(1)
    # Centre each prediction among those who have the trait, and make it 0 for the rest.
    predicted *= known
    predicted -= known * (predicted.sum(1) / known.sum(1).clip(min=1))[:, None]
    # Each row of these sums to the trait's correlation.
    products = to_unit_length(predicted) * to_unit_length(np.nan_to_num(observed))

    tested = weights > 0
    correlation, samples = products.sum(1)[tested], known.sum(1)[tested]
    p_values = positive_correlation_p_values(correlation, np.maximum(samples - 2 - len(basis), 1))
    by_trait[tested] = np.column_stack([samples, correlation, p_values])
    by_trait = by_trait.astype({"check_samples": "Int64"})
    if not tested.any():
        return by_trait, None

    # Traits are correlated, so the test is over individuals. Larger predictions count for more.
    by_individual = weights @ products / weights.sum()
    mean_correlation = by_individual.sum()
    individuals = int(known[tested].any(0).sum())
    dof_correction = np.sqrt(1 - (1 + len(basis)) / individuals)
    z = mean_correlation / np.linalg.norm(by_individual) * dof_correction
    return by_trait, TraitCheck(
        individuals=individuals,
        traits=int(tested.sum()),
        correlation=float(mean_correlation),
        p_value=float(ndtr(-z)),
        caveat=_caveat(study.info, adjusted=len(basis) > 0),
    )


def _caveat(info: StudyInfo, adjusted: bool) -> str | None:
    """Return the reason that the validation may be too hopeful, if there is one.

    A confounder of genotypes and traits would pass for a right prediction. `adjusted` says whether
    the held-out individuals' covariates were regressed out.
    """
    if info.ancestry_components or (info.structure and info.structure.present):
        return "they may be relatives of the fitted individuals, or share their ancestry"
    if info.settings.adjust.genotype_pcs:
        return "genotype components are not taken out for them, so ancestry may play a part"
    if info.covariates and not adjusted:
        return "the covariates could not be taken out for them"
    return None


def _polygenic_scores(
    genotypes: HeldOutGenotypes, snps: pd.DataFrame, totals: Array, individuals: int
) -> Array:
    """Return the predictions, traits × individuals. A missing call counts as the fitted mean."""
    predicted = np.zeros((totals.shape[1], individuals))
    indices, means = snps.i.to_numpy(), 2 * snps.frequency.to_numpy()
    for batch in slices(len(snps), max(1, _BATCH_CELLS // individuals)):
        centred = genotypes.copies(indices[batch]) - means[batch, None]
        predicted += totals[batch].T @ np.nan_to_num(centred)
    return predicted
