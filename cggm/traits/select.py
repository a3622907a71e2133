"""Choosing each trait's genes, with the probability that each is the one, and its rivals.

The lasso will not do for this. It may leave a true gene out and spread its effect over the genes
that move with it, and permuted traits have no true genes, so they cannot count such edges.

Other causes compete with the genes: the leading components of expression, strong eQTLs, and axes of
ancestry. A trait that follows one of those makes no gene probable for merely following it too.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.machinery.threads import Pool
from cggm.stats.pca import randomized_pca
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residual_dof
from cggm.stats.variable_selection import Model, Posterior, SparseRegression
from cggm.traits.adjust import TraitData

_MAX_FACTORS = 20  # leading components of expression that compete with the genes
_MIN_GENES_PER_FACTOR = 20
_COMPETITOR_PRIOR_SHARE = 0.1  # the share of effects expected of each kind of competitor
# The search for the best set starts from this many of the commonest draws, and from each smaller
# number of the likeliest genes.
_SEARCH_STARTS = 5
_MAX_RIVALS = 5
_MIN_RIVAL_PROBABILITY = 0.02  # that the rival is in the model in place of the gene
_MIN_RIVAL_CORRELATION = 0.2  # with the gene, in absolute value
_RANDOM_STREAM = 5  # joins the seed, to keep these draws apart from its other uses


class Selection(NamedTuple):
    """What the data say of one trait's genes."""

    genes: Model  # the best set
    posterior: Posterior  # over the genes, and then their competitors


class GeneSelector:
    """Regressions of traits on `genes` (genes × individuals), as the fit sees both."""

    def __init__(self, genes: Array, data: TraitData, pool: Pool) -> None:
        self._data, self._pool, self._genes = data, pool, len(genes)
        count = min(_MAX_FACTORS, len(genes) // _MIN_GENES_PER_FACTOR, genes.shape[1] // 4)
        kinds = [randomized_pca(genes, count), *map(data.whitened, data.confounders)]
        kinds = [genes, *(rows for rows in kinds if len(rows))]
        self._predictors = to_unit_length(np.vstack(kinds, dtype=np.float32))
        shares = np.r_[
            1 - _COMPETITOR_PRIOR_SHARE * (len(kinds) - 1),
            [_COMPETITOR_PRIOR_SHARE] * (len(kinds) - 1),
        ]
        sizes = list(map(len, kinds))
        self._prior = np.repeat(shares / sizes, sizes)

    def select(self, traits: Array, seed: int) -> list[Selection]:
        """The selection for each of the observed `traits` (traits × individuals)."""

        def for_trait(t: int) -> Selection:
            regression = self._regression(traits[t], self._data.observed[t])
            posterior = regression.sample(np.random.default_rng([seed, _RANDOM_STREAM, t]))
            return Selection(self._best_genes(regression, posterior), posterior)

        return self._pool.map(for_trait, range(len(traits)))

    def _best_genes(self, regression: SparseRegression, posterior: Posterior) -> Model:
        """The most probable set of genes alone, and any other gene that is more likely than not."""
        probabilities = posterior.probabilities[: self._genes]
        likeliest = np.argsort(-probabilities, kind="stable").tolist()
        starts = [draw for draw, _ in Counter(posterior.draws).most_common(_SEARCH_STARTS)]
        starts += [tuple(likeliest[:size]) for size in range(1, _SEARCH_STARTS)]
        peaks = sorted({regression.climb(start, self._genes) for start in starts})
        best = max(peaks, key=regression.log_posterior)
        return tuple(sorted({*best, *np.flatnonzero(probabilities > 0.5).tolist()}))

    def select_by_chance(self, traits: Array) -> list[Model]:
        """The best set of genes for each of some permuted `traits`, whose gaps count as values."""
        everyone = np.ones(traits.shape[1], bool)
        return [self._regression(trait, everyone).climb((), self._genes) for trait in traits]

    def support(self, models: list[Model]) -> sp.csc_matrix:
        """Genes × traits, with 1 for each gene in a trait's model."""
        starts, genes = np.cumsum([0, *map(len, models)]), [j for model in models for j in model]
        return sp.csc_matrix((np.ones(len(genes)), genes, starts), (self._genes, len(models)))

    def rivals(self, gene: int, posterior: Posterior) -> list[int]:
        """The genes that most often take this one's place in the posterior, likeliest first."""
        with_it = [draw for draw in posterior.draws if gene in draw]
        without = [draw for draw in posterior.draws if gene not in draw]
        beside = Counter(j for draw in with_it for j in draw)
        rivals = []
        for j, count in Counter(j for draw in without for j in draw).most_common():
            instead = count - len(without) * beside[j] / max(len(with_it), 1)
            alike = abs(self._predictors[j] @ self._predictors[gene]) >= _MIN_RIVAL_CORRELATION
            if (
                j < self._genes
                and alike
                and instead >= _MIN_RIVAL_PROBABILITY * len(posterior.draws)
            ):
                rivals.append(j)
        return rivals[:_MAX_RIVALS]

    def _regression(self, trait: Array, observed: Array) -> SparseRegression:
        """The regression among the individuals who have the trait."""
        data = self._data
        if observed.all():
            return SparseRegression(self._predictors, trait, residual_dof(data.basis), self._prior)
        rows = np.vstack([trait, self._predictors], dtype=np.float32)
        if data.mixed_model:  # whitening mixed the individuals, so it must be done afresh
            rows = rows @ data.mixed_model.unwhitening()
        residuals, dof = data.adjusted_among(np.flatnonzero(observed), rows)
        predictors = to_unit_length(residuals[1:].astype(np.float32))
        return SparseRegression(predictors, residuals[0], dof, self._prior)
