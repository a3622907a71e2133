"""Traits and genes as the trait layer sees them: adjusted alike, and with no extreme value."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.progress import NOTICE
from cggm.errors import InputError
from cggm.readers import limits
from cggm.stats.kinship import subset_relationship
from cggm.stats.mixed_model import MixedModel, fit_mixed_model
from cggm.stats.residuals import (
    orthonormalize,
    residualize,
    subset_basis,
)
from cggm.stats.transforms import rank_normal
from cggm.study.covariates import MIN_RESIDUAL_DOF
from cggm.study.prepared import Study
from cggm.traits.read import Traits

log = logging.getLogger(__name__)

_FEWEST_UNLIKE = 5  # values other than a trait's commonest


@dataclass
class TraitData:
    """Arrays have a column for each individual with any trait, and the covariates taken out."""

    names: list[str]
    traits: Array  # in standard deviations; 0 where missing
    observed: Array
    genes: Array  # in the units of the gene layer's outputs
    basis: Array
    mixed: MixedModel | None  # with the traits' own heritability
    skipped: dict[str, str]


def adjust_traits(given: Traits, study: Study, path: str) -> TraitData:
    whole_basis, skipped, rows = study.array("basis"), dict(given.skipped), {}
    for name, values in given.values.items():
        adjusted = adjusted_scores(values.to_numpy(), whole_basis)
        if isinstance(adjusted, str):
            skipped[name] = adjusted
        else:
            rows[name] = adjusted
    reasons = " ".join(f"{name}: {reason}." for name, reason in list(skipped.items())[:5])
    if not rows:
        raise InputError(f"{path}: no trait can be fitted. {reasons} Give numbers, or two levels.")
    if skipped:
        log.warning(
            f"{path}: skipped {len(skipped):,} of its columns, as tables/traits.tsv lists. "
            f"{reasons} Mend any that you need, or remove them."
        )
    observed = given.values[list(rows)].notna().to_numpy().T
    among = np.flatnonzero(observed.any(0))
    log.log(NOTICE, "Traits: kept %d, of %d individuals", len(rows), len(among))

    traits, basis = np.array(list(rows.values()))[:, among], subset_basis(whole_basis, among)
    genes, mixed = study.array("expression").T, study.mixed_model()
    if mixed:
        genes = genes @ mixed.unwhitening()
        mixed = fit_mixed_model(subset_relationship(mixed.kinship(), among, basis), basis, traits)
    genes = np.ascontiguousarray(genes[:, among])
    genes[residualize(genes, basis) == 0] = 0
    return TraitData(list(rows), traits, observed[:, among], genes, basis, mixed, skipped)


def adjusted_scores(values: Array, basis: Array) -> Array | str:
    """Normal scores of unit variance, less the covariates, and 0 where missing; or why not."""
    observed = np.flatnonzero(~np.isnan(values))
    if len(observed) < limits.FEWEST_SAMPLES:
        return f"only {len(observed)} values"
    unlike = len(observed) - pd.Series(values).value_counts().max()
    if unlike < _FEWEST_UNLIKE:
        return f"only {unlike} values differ from the rest" if unlike else "constant"
    basis = subset_basis(basis, observed)
    if len(observed) < len(basis) + MIN_RESIDUAL_DOF:
        return f"only {len(observed)} values, too few for the covariates"
    scores = rank_normal(values[None, observed])
    scores /= scores.std()
    raw = values[None, observed] / np.abs(values[observed]).max()
    if not (residualize(scores, basis) * residualize(raw, basis)).all():
        return "explained entirely by the covariates"
    adjusted = np.zeros(len(values))
    adjusted[observed] = scores[0]
    return adjusted


def adjust_held_out(values: pd.DataFrame, covariates: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The traits of those without expression, NaN where unusable; and their covariates' basis."""
    basis = orthonormalize(covariates.to_numpy(float).T)[0]
    basis = basis if 4 * len(basis) <= len(values) else basis[:0]
    found = {name: adjusted_scores(column.to_numpy(), basis) for name, column in values.items()}
    usable = {name: np.nan if isinstance(row, str) else row for name, row in found.items()}
    return pd.DataFrame(usable, values.index).where(values.notna()), basis
