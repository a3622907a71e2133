"""Traits and genes as the trait layer sees them: adjusted alike, and with no extreme value."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.progress import NOTICE
from cggm.readers import limits
from cggm.readers.traits import Traits
from cggm.study import design
from cggm.study.genes import normal_quantiles
from cggm.study.mixed import MixedModel, mixed_model_of
from cggm.study.prepared import Study

log = logging.getLogger(__name__)

Array = NDArray[Any]
_FEWEST_UNLIKE = 5  # values other than a trait's commonest
_CLIP = 3.5  # standard deviations of a gene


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

    def tamed_genes(self) -> Array:
        """Clipped twice, since an extreme value inflates the deviation that it is judged by."""
        genes = self.genes.copy()
        for _ in range(2):
            limit = _CLIP * genes.std(1, keepdims=True)
            genes.clip(-limit, limit, out=genes)
            design.residualise(genes, self.basis)
        return genes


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

    traits, basis = np.array(list(rows.values()))[:, among], _among(whole_basis, among)
    genes, mixed = study.array("expression").T, study.mixed_model()
    if mixed:
        genes = genes @ mixed.colouring()
        mixed = mixed_model_of(_kinship(mixed, among, basis), basis, traits)
    genes = np.ascontiguousarray(genes[:, among])
    genes[design.residualise(genes, basis) == 0] = 0
    return TraitData(list(rows), traits, observed[:, among], genes, basis, mixed, skipped)


def adjusted_scores(values: Array, basis: Array) -> Array | str:
    """Normal scores of unit variance, less the covariates, and 0 where missing; or why not."""
    observed = np.flatnonzero(~np.isnan(values))
    if len(observed) < limits.FEWEST_SAMPLES:
        return f"only {len(observed)} values"
    unlike = len(observed) - pd.Series(values).value_counts().max()
    if unlike < _FEWEST_UNLIKE:
        return f"only {unlike} values differ from the rest" if unlike else "constant"
    basis = _among(basis, observed)
    if len(observed) < len(basis) + design.SPARE_SAMPLES:
        return f"only {len(observed)} values, too few for the covariates"
    scores = normal_quantiles(values[None, observed])
    scores /= scores.std()
    raw = values[None, observed] / np.abs(values[observed]).max()
    if not (design.residualise(scores, basis) * design.residualise(raw, basis)).all():
        return "explained entirely by the covariates"
    adjusted = np.zeros(len(values))
    adjusted[observed] = scores[0]
    return adjusted


def _among(basis: Array, individuals: Array) -> Array:
    """A covariate that is constant among them may still differ by rounding."""
    part = basis[:, individuals] - basis[:, individuals].mean(1, keepdims=True)
    _, sizes, directions = np.linalg.svd(part, full_matrices=False)
    return directions[sizes > design.EXPLAINED]


def _kinship(mixed: MixedModel, individuals: Array, basis: Array) -> Array:
    """Among fewer individuals, the covariates must be taken out again."""
    covariates = design.with_intercept(basis).astype(np.float32)
    kinship = mixed.kinship()[np.ix_(individuals, individuals)]
    kinship -= covariates.T @ (covariates @ kinship)
    return kinship - (kinship @ covariates.T) @ covariates


def adjust_spare(values: pd.DataFrame, covariates: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The traits of those without expression, NaN where unusable; and their covariates' basis."""
    basis = design.orthonormalise(covariates.to_numpy(float).T)[0]
    basis = basis if 4 * len(basis) <= len(values) else basis[:0]
    found = {name: adjusted_scores(column.to_numpy(), basis) for name, column in values.items()}
    usable = {name: np.nan if isinstance(row, str) else row for name, row in found.items()}
    return pd.DataFrame(usable, values.index).where(values.notna()), basis
