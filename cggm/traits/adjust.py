"""Adjusting traits for the fit: a rank-based inverse normal transform, then the covariates.

The genes are adjusted for the same covariates, among the same individuals.
"""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cggm._util.account import understood
from cggm._util.arrays import Array
from cggm._util.progress import NOTICE
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.stats.kinship import subset_relationship
from cggm.stats.mixed_model import (
    MixedModel,
    Residuals,
    fit_mixed_model,
    residuals_among,
)
from cggm.stats.residuals import (
    orthonormalize,
    project_out,
    residualize,
    subset_basis,
    with_intercept,
)
from cggm.stats.transforms import rank_normal
from cggm.study.covariates import MIN_RESIDUAL_DOF
from cggm.study.prepared_study import Study
from cggm.study.relatedness import ancestry_components
from cggm.traits.load import LoadedTraits
from cggm.traits.read import Traits

log = logging.getLogger(__name__)

_ANCESTRY_AXES = 5
_CONFOUNDER_EQTL_P_VALUE = 0.01  # an eQTL with a smaller adjusted p-value is a possible confounder
_MAX_CONFOUNDER_EQTLS = 3000
_MIN_MINOR_COUNT = 5  # a trait needs this many values other than its commonest
_MIN_HELD_OUT_PER_COVARIATE = 4  # with fewer individuals, the covariates are left in


@dataclass
class TraitData:
    """Adjusted traits and genes. The n individuals are the fitted ones who have any trait."""

    names: list[str]  # of the traits that can be fitted
    individuals: Array  # their indices among the study's samples
    traits: Array  # traits × n, in standard deviations; 0 where missing
    observed: Array  # traits × n; False where missing
    genes: Array  # genes × n, in the units of the gene layer's outputs
    confounders: list[Array]  # kinds of genetic variable, each variables × n, like the genes
    basis: Array  # covariates × n, orthonormal
    mixed_model: MixedModel | None  # with the traits' own heritability
    higher_level: dict[str, str]  # for each binary trait given as words, the one coded 1
    skipped: dict[str, str]  # the reason, for each trait that cannot be fitted
    held_out: pd.DataFrame  # held-out individuals × traits; NaN where missing or unusable
    held_out_basis: Array  # covariates × held-out individuals, orthonormal

    def adjusted_among(self, individuals: Array, rows: Array) -> Residuals:
        """The rows' residuals among these individuals, under the mixed model if there is one."""
        return residuals_among(individuals, rows, self.basis, self._covariance)

    def whitened(self, rows: Array) -> Array:
        """Return the rows (variables × n) as the mixed model sees them, if there is one."""
        return rows if self._whitening is None else rows @ self._whitening

    @cached_property
    def _whitening(self) -> Array | None:
        return self.mixed_model.whitening() if self.mixed_model else None

    @cached_property
    def _covariance(self) -> Array | None:
        return self.mixed_model.covariance() if self.mixed_model else None


def adjust_traits(loaded: LoadedTraits, study: Study, path: str) -> TraitData:
    """Adjust every usable trait, and the genes with them. `path` is only for messages.

    Raises `InputError` if no trait can be fitted.
    """
    study_basis = study.array("basis")
    scores, skipped = usable_traits(loaded.fitted, study_basis, path)
    names = list(scores)
    observed = loaded.fitted.values[names].notna().to_numpy().T
    individuals = np.flatnonzero(observed.any(0))
    log.log(NOTICE, "Traits: kept %d, of %d individuals", len(names), len(individuals))

    traits = np.array(list(scores.values()))[:, individuals]
    basis = subset_basis(study_basis, individuals)
    genes, mixed_model = study.unwhitened_expression(), study.mixed_model()
    if mixed_model:
        # The traits have a heritability of their own.
        mixed_model = fit_mixed_model(
            subset_relationship(mixed_model.kinship(), individuals, basis), basis, traits
        )
    genes = np.ascontiguousarray(genes[:, individuals])
    gene_sd = residualize(genes, basis)
    genes[gene_sd == 0] = 0  # only rounding error is left of these

    held_out, held_out_basis = _adjust_held_out(loaded.held_out[names], loaded.held_out_covariates)
    return TraitData(
        names=names,
        individuals=individuals,
        traits=traits,
        observed=observed[:, individuals],
        genes=genes,
        confounders=[
            project_out(rows[:, individuals], with_intercept(basis))
            for rows in _genetic_confounders(study)
        ],
        basis=basis,
        mixed_model=mixed_model,
        higher_level=loaded.fitted.higher_level,
        skipped=skipped,
        held_out=held_out,
        held_out_basis=held_out_basis,
    )


def usable_traits(
    traits: Traits, basis: Array, path: str
) -> tuple[dict[str, Array], dict[str, str]]:
    """Return the adjusted scores of each usable trait, and the reason for each other."""
    skipped, scores = dict(traits.skipped), {}
    for name, values in traits.values.items():
        adjusted = _adjusted_scores(values.to_numpy(), basis)
        if isinstance(adjusted, str):
            skipped[name] = adjusted
        else:
            scores[name] = adjusted
    if skipped:
        understood("Skipped", first_few(list(skipped)))
    _report_skipped(skipped, path, any_left=bool(scores))
    return scores, skipped


def _genetic_confounders(study: Study) -> list[Array]:
    """Return what may move both a gene and a trait: strong eQTLs, and any axes of ancestry."""
    eqtls = study.frame("eqtls")
    best = pd.concat(
        pd.Series(eqtls[f"{reach}_p"].to_numpy(), eqtls[f"{reach}_snp"])
        for reach in ("near", "any")
    )
    strongest = (
        best[best < _CONFOUNDER_EQTL_P_VALUE]
        .sort_values(kind="stable")
        .index.unique()[:_MAX_CONFOUNDER_EQTLS]
    )
    genotypes = study.store.centred(strongest.to_numpy(int), dtype=np.float32)
    axes = ancestry_axes(study)
    return [genotypes] if axes is None else [genotypes, axes]


def ancestry_axes(study: Study) -> Array | None:
    """Return the leading axes of ancestry (axes × samples), if the samples have structure."""
    if not (study.info.structure and study.info.structure.present):
        return None
    snps = np.arange(study.info.snps)
    return ancestry_components(study.array("basis"), study.store, snps, _ANCESTRY_AXES)


def _report_skipped(skipped: dict[str, str], path: str, any_left: bool) -> None:
    """Warn of the skipped traits, or raise `InputError` if no others are left."""
    reasons = " ".join(f"{name}: {reason}." for name, reason in list(skipped.items())[:5])
    if not any_left:
        raise InputError(f"{path}: no trait can be fitted. {reasons} Give numbers, or two levels.")
    if skipped:
        log.warning(
            f"{path}: skipped {len(skipped):,} of its columns, as tables/traits.tsv lists. "
            f"{reasons} Mend any that you need, or remove them."
        )


def _adjusted_scores(values: Array, basis: Array) -> Array | str:
    """Return one trait's adjusted values, with 0 where missing; or the reason that it is unusable.

    Among those who have the trait, it becomes normal scores of unit variance, and then the
    covariates in `basis` (covariates × samples) are regressed out.
    """
    observed = np.flatnonzero(~np.isnan(values))
    if len(observed) < limits.FEWEST_SAMPLES:
        return f"only {len(observed)} values"
    minor_count = len(observed) - pd.Series(values).value_counts().max()
    if minor_count < _MIN_MINOR_COUNT:
        return f"only {minor_count} values differ from the rest" if minor_count else "constant"
    basis = subset_basis(basis, observed)
    if len(observed) < len(basis) + MIN_RESIDUAL_DOF:
        return f"only {len(observed)} values, too few for the covariates"
    scores = rank_normal(values[None, observed])
    scores /= scores.std()
    # The raw values are tested too: the scores of a copy of a covariate are not linear in it.
    raw = values[None, observed] / np.abs(values[observed]).max()
    scores_sd, raw_sd = residualize(scores, basis), residualize(raw, basis)
    if not (scores_sd * raw_sd).all():
        return "explained entirely by the covariates"
    adjusted = np.zeros(len(values))
    adjusted[observed] = scores[0]
    return adjusted


def _adjust_held_out(values: pd.DataFrame, covariates: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """Return the held-out individuals' adjusted traits, and the basis of their covariates.

    A trait that is unusable among them is all NaN.
    """
    basis, _ = orthonormalize(covariates.to_numpy(float).T)
    if len(values) < _MIN_HELD_OUT_PER_COVARIATE * len(basis):
        basis = basis[:0]
    scores = {name: _adjusted_scores(column.to_numpy(), basis) for name, column in values.items()}
    usable = {name: np.nan if isinstance(row, str) else row for name, row in scores.items()}
    return pd.DataFrame(usable, values.index).where(values.notna()), basis
