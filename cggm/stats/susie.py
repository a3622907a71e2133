"""Fine-mapping by the sum of single effects (SuSiE; Wang et al. 2020, JRSS B 82:1273).

The response has a few effects, each of one predictor. The fit is variational: it updates each
effect's probabilities in turn, given the expected values of the others. That takes milliseconds,
where the sampler in `variable_selection` would be too slow for every gene of a study.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from cggm._util.arrays import Array

_MAX_EFFECTS = 10
_MIN_DOF_PER_EFFECT = 10  # so a small study is allowed fewer effects
_MAX_SWEEPS = 50
_PROBABILITY_TOLERANCE = 2e-3  # the fit ends once a sweep changes no probability by this much
_PRIOR_VARIANCE_STEPS = 4  # fixed-point steps toward the prior variance of greatest likelihood
_MIN_LOG_BAYES_FACTOR = 0.5  # an effect with less is too diffuse to sway the others
_NEGLIGIBLE = 1e-9  # a predictor with less probability adds nothing to the fitted values


class Predictors(Protocol):
    """Rows, or anything that multiplies vectors as they would."""

    @property
    def dtype(self) -> Any: ...
    def __matmul__(self, vector: Array, /) -> Array: ...
    def __rmatmul__(self, vector: Array, /) -> Array: ...


class Effect(NamedTuple):
    probabilities: Array  # that each predictor is the one; they add up to 1
    log_bayes_factor: float  # against there being no such effect
    fitted: Array  # its expected part of the response
    variance: float  # what its uncertainty adds to the expected sum of squares


class _Posterior(NamedTuple):
    """Of one effect. Each predictor's slope has this mean and variance, if it is the one."""

    probabilities: Array
    log_bayes_factor: float
    means: Array
    variance: float

    def effect(self, predictors: Predictors) -> Effect:
        slopes = self.probabilities * self.means
        fitted = (slopes * (self.probabilities > _NEGLIGIBLE)).astype(predictors.dtype) @ predictors
        uncertain = slopes @ self.means + self.variance - fitted @ fitted
        return Effect(self.probabilities, self.log_bayes_factor, fitted, uncertain)


def fit_single_effects(
    predictors: Predictors, response: Array, dof: int, prior: Array
) -> list[Effect]:
    """Add effects for as long as the data support one, and refit them together each time.

    They are returned strongest first. There is always one, since the caller has tested for it.

    `predictors` (predictors × samples) have unit length. They and the `response` are centred, with
    `dof` degrees of freedom. `prior` has each predictor's chance of being an effect's.
    """
    log_prior, response = np.log(prior), response.astype(predictors.dtype)
    effects: list[Effect] = []
    alone = predictors @ response

    def posterior(others: list[Effect], noise: float) -> _Posterior:
        slopes = predictors @ (response - sum(e.fitted for e in others)) if others else alone
        return _posterior(slopes.astype(float), noise, log_prior)

    def residual_variance() -> float:
        residual = response - sum(effect.fitted for effect in effects)
        squares = float(residual @ residual) + sum(effect.variance for effect in effects)
        return max(squares, 1e-6 * float(response @ response)) / dof

    for _ in range(int(np.clip(dof // _MIN_DOF_PER_EFFECT, 1, _MAX_EFFECTS))):
        added = posterior(effects, residual_variance())
        if effects and added.log_bayes_factor <= 0:
            break
        effects.append(added.effect(predictors))
        for _ in range(_MAX_SWEEPS):
            change, noise = 0.0, residual_variance()
            for k, old in enumerate(effects):
                effects[k] = posterior(effects[:k] + effects[k + 1 :], noise).effect(predictors)
                change = max(change, np.abs(effects[k].probabilities - old.probabilities).max())
            if change < _PROBABILITY_TOLERANCE:
                break
        # It is judged only now, since two linked effects of opposite sign hide each other.
        if effects[-1].log_bayes_factor < _MIN_LOG_BAYES_FACTOR:
            break
    first, *others = sorted(effects, key=lambda effect: -effect.log_bayes_factor)
    return [first, *(other for other in others if other.log_bayes_factor >= _MIN_LOG_BAYES_FACTOR)]


def _posterior(slopes: Array, noise: float, log_prior: Array) -> _Posterior:
    """The posterior of one effect, at the prior variance V that makes the data likeliest.

    That V solves V + `noise` = the squared slope, averaged over the posterior.
    """
    z2 = slopes**2 / noise
    mean_z2 = z2.max()
    for _ in range(_PRIOR_VARIANCE_STEPS):
        shrinkage = 1 - 1 / max(mean_z2, 1)  # V / (V + noise)
        log_weights = log_prior + shrinkage / 2 * z2
        top = log_weights.max()
        weights = np.exp(np.maximum(log_weights - top, -60))
        total = weights.sum()
        mean_z2 = weights @ z2 / total
    log_bayes_factor = top + math.log(total) + math.log1p(-shrinkage) / 2
    return _Posterior(weights / total, log_bayes_factor, shrinkage * slopes, shrinkage * noise)


def credible_set(probabilities: Array, coverage: float) -> Array:
    """The fewest predictors whose probabilities add up to `coverage`, likeliest first."""
    order = np.argsort(-probabilities, kind="stable")
    return order[: np.searchsorted(probabilities[order].cumsum(), coverage) + 1]
