"""Which few of many correlated predictors act on a response: the posterior, by Gibbs sampling.

The model is a sum of single effects (Wang et al. 2020, JRSS B 82:1273). It has several *slots*,
each empty or holding one predictor. Slopes and the residual variance are integrated out, so a step
weighs every predictor for one slot exactly, given those in the other slots. The variational fit of
that paper holds the other slopes fixed, and is too sure of itself among close rivals.
"""

from functools import lru_cache, partial
from typing import NamedTuple
from weakref import proxy

import numpy as np

from cggm._util.arrays import Array

_MAX_SLOTS = 10
_MIN_DOF_PER_SLOT = 10  # so a small study has fewer slots
_PRIOR_FILL_PROBABILITY = 0.15  # that a slot holds a predictor
_PRIOR_VARIANCE = 0.2  # of a standardised slope, as a share of the residual variance
_CHAINS = 6
_SWEEPS = 25  # of each chain after its burn-in; also the most that `climb` takes
_BURN_IN_SWEEPS = 8
_START_TEMPERATURE = 2  # divides the log Bayes factors as burn-in starts, so the chains part ways
_CACHED_CELLS = 4_000_000  # numbers in each of a regression's caches
_EMPTY_SLOT = -1

Model = tuple[int, ...]  # its predictors, in ascending order


class Posterior(NamedTuple):
    probabilities: Array  # that each predictor is in the model
    draws: list[Model]


class SparseRegression:
    """One response on rows of `predictors`. All are centred, and the predictors have unit length.

    `dof` is what the covariates leave. `prior` has each predictor's share of a filled slot.
    """

    def __init__(self, predictors: Array, response: Array, dof: int, prior: Array) -> None:
        self._x, self._dof = predictors, dof
        self._products = (predictors @ response.astype(predictors.dtype)).astype(float)
        self._squares = float(response @ response)
        self._ridge = 1 / (_PRIOR_VARIANCE * dof)
        self._log_prior_odds = np.log(
            prior * _PRIOR_FILL_PROBABILITY / (1 - _PRIOR_FILL_PROBABILITY)
        )
        self._slots = int(np.clip(dof // _MIN_DOF_PER_SLOT, 1, _MAX_SLOTS))
        # The caches hold only a weak reference, so that they are freed with the regression.
        cached, this = lru_cache(max(_CACHED_CELLS // len(predictors), 2 * _MAX_SLOTS)), proxy(self)
        self._correlations = cached(partial(SparseRegression._correlate, this))
        self._choices = cached(partial(SparseRegression._weigh, this))

    def sample(self, random: np.random.Generator) -> Posterior:
        """Run the sampler. Probabilities are means of the steps' own, not counts of the draws.

        One chain could stay with one of several sets that explain as much, so there are several.
        """
        total, draws = np.zeros(len(self._x)), []
        for _ in range(_CHAINS):
            slots = [_EMPTY_SLOT] * self._slots
            for heat in np.linspace(_START_TEMPERATURE, 1, _BURN_IN_SWEEPS):
                self._sweep(slots, random, float(heat))
            for _ in range(_SWEEPS):
                total += self._sweep(slots, random, 1.0)
                draws.append(_model(slots))
        return Posterior(np.minimum(total / len(draws), 1), draws)

    def _sweep(self, slots: list[int], random: np.random.Generator, heat: float) -> Array:
        """Draw each slot afresh. Returns each predictor's chances, summed over the slots."""
        total = np.zeros(len(self._x))
        for slot in range(len(slots)):
            slots[slot] = _EMPTY_SLOT
            chances, cumulative = self._choices(_model(slots), heat)
            choice = int(np.searchsorted(cumulative, random.random()))
            slots[slot] = choice if choice < len(chances) else _EMPTY_SLOT
            total += chances
        return total

    def climb(self, start: Model, allowed: int) -> Model:
        """The best model within one change of itself, among the first `allowed` predictors."""
        slots = [k for k in start if k < allowed][: self._slots]
        slots += [_EMPTY_SLOT] * (self._slots - len(slots))
        for _ in range(_SWEEPS):
            before = _model(slots)
            for slot in range(self._slots):
                slots[slot] = _EMPTY_SLOT
                others = _model(slots)
                log_odds = self._log_odds(others)[:allowed]
                # Any of the empty slots could hold it, but they would all give one model.
                ways = np.log(self._slots - len(others))
                slots[slot] = int(log_odds.argmax()) if log_odds.max() + ways > 0 else _EMPTY_SLOT
                if slots[slot] == _EMPTY_SLOT and max(slots[slot:]) == _EMPTY_SLOT:
                    break
            if _model(slots) == before:
                break
        return _model(slots)

    def log_posterior(self, model: Model) -> float:
        """The model's log posterior odds against the empty one."""
        steps = enumerate(model)
        return sum(self._log_odds(model[:k])[j] + np.log(self._slots - k) for k, j in steps)

    def _correlate(self, predictor: int) -> Array:
        return (self._x @ self._x[predictor]).astype(float)

    def _weigh(self, others: Model, heat: float) -> tuple[Array, Array]:
        """Each predictor's chance of filling a slot beside the `others`, and their running sum."""
        log_odds = self._log_odds(others, heat)
        top = max(log_odds.max(), 0)
        odds = np.exp(np.maximum(log_odds - top, -100))
        odds[list(others)] = 0
        chances = odds / (odds.sum() + np.exp(-min(top, 100)))
        return chances, chances.cumsum()

    def _log_odds(self, others: Model, heat: float = 1) -> Array:
        """The log posterior odds of adding each predictor to the `others`, against adding none."""
        members = list(others)
        products, squares = self._products, self._squares
        lengths = np.full(len(self._x), 1 + self._ridge)
        if members:
            correlations = np.array([self._correlations(k) for k in members])
            factor = np.linalg.cholesky(
                correlations[:, members] + self._ridge * np.eye(len(members))
            )
            whitening = np.linalg.inv(factor)
            loadings, fitted = whitening @ correlations, whitening @ products[members]
            products, squares = products - fitted @ loadings, squares - fitted @ fitted
            lengths = np.maximum(lengths - np.einsum("ij,ij->j", loadings, loadings), self._ridge)
        left = np.maximum(1 - products**2 / (lengths * squares), 1e-12)
        log_bayes_factors = -(np.log(lengths / self._ridge) + self._dof * np.log(left)) / 2
        log_odds = self._log_prior_odds + log_bayes_factors / heat
        log_odds[members] = -np.inf
        return log_odds


def _model(slots: list[int]) -> Model:
    return tuple(sorted(k for k in slots if k != _EMPTY_SLOT))
