"""The noise that a gene shares with other genes, and how to take it out.

A gene is regressed on the others by ridge. Equivalently, its samples covary as V = K + λI, where K
is their likeness in the other genes, and the residual is V⁻¹y (as in Kang et al. 2008, Genetics
180:1909). Each gene gets the λ of greatest likelihood, so no number of factors has to be chosen.

A gene that is itself a predictor needs no fit of its own: by the Sherman–Morrison formula, leaving
it out of K only rescales V⁻¹y.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from cggm._util.arrays import Array, thinned, true_cells
from cggm.stats.regression import to_unit_length
from cggm.thresholds import MAX_NOISE_RANK

# The values of λ, against a mean eigenvalue of 1.
_PENALTIES = 2 ** np.arange(-5, 9, dtype=np.float32)
_RANK_TOLERANCE = 1e-5  # a smaller eigenvalue, as a share of the mean, is rounding
_SPARSE_SHARE = 0.2  # of the rows; fewer are picked out before they are multiplied


@dataclass(frozen=True)
class Whitening:
    """It weights each coordinate, and then lengthens one `direction` by the share `stretch`."""

    weights: Array
    direction: Array
    stretch: float
    penalty: int  # the place of its λ among all that are tried

    def apply(self, rows: Array) -> Array:
        return self.stretched(rows * self.weights)

    def stretched(self, rows: Array) -> Array:
        return rows + (rows @ self.direction)[..., None] * (self.direction * self.stretch)


class WhitenedRows:
    """Rows as they would be once whitened and of unit length, for products with vectors.

    The vector is whitened in their place, which spares several passes over the rows.
    """

    __array_ufunc__ = None  # so that numpy leaves `vector @ self` to this class

    def __init__(self, rows: Array, squares: Array, whitening: Whitening) -> None:
        """`squares` are the rows' `SharedNoise.weighted_squares`."""
        self._rows, self._whitening, self.dtype = rows, whitening, rows.dtype
        along = rows @ (whitening.weights * whitening.direction)
        stretched = ((1 + whitening.stretch) ** 2 - 1) * along**2
        self._lengths = np.sqrt(squares[:, whitening.penalty] + stretched).clip(min=1e-30)

    def __matmul__(self, vector: Array) -> Array:
        whitening = self._whitening
        return self._rows @ (whitening.stretched(vector) * whitening.weights) / self._lengths

    def __rmatmul__(self, vector: Array) -> Array:
        used = np.flatnonzero(vector)
        chosen = used if len(used) < _SPARSE_SHARE * len(vector) else slice(None)
        return self._whitening.apply((vector / self._lengths)[chosen] @ self._rows[chosen])


@dataclass(frozen=True)
class SharedNoise:
    """K = `weight` × the predictors' Gram matrix over the samples.

    All rows are centred float32, with `dof` degrees of freedom. Those of genes have unit length.
    """

    genes: Array
    is_predictor: Array
    weight: float
    eigenvalues: Array  # those above 0
    eigenvectors: Array  # in rows
    dof: int

    def residuals(self, genes: Array) -> tuple[Array, Array]:
        """These genes less what the others predict, at unit length; and each one's λ."""
        rows = self.genes[genes]
        rotated = rows @ self.eigenvectors.T
        penalties = _PENALTIES[self._likeliest(rotated, self.is_predictor[genes])]
        rotated *= self.eigenvalues / (self.eigenvalues + penalties[:, None])
        return to_unit_length(rows - rotated @ self.eigenvectors), penalties

    def borrowed(
        self, genes: Array, residuals: Array, penalties: Array, snps: Array, least: float
    ) -> Array:
        """The part of each residual's correlation with its SNP that other genes put there.

        Subtracting a predictor also subtracts the SNP's effect on it. This adds that up over the
        predictors that follow the SNP with a correlation of `least` or more.
        """
        with_snp = snps @ self.genes.T
        with_snp[np.arange(len(genes)), genes] = 0
        at = true_cells((np.abs(with_snp) >= least) & self.is_predictor)
        moved = sp.csr_matrix((with_snp[at], at), with_snp.shape) @ self.genes
        # A predictor's ridge slope is in proportion to its product with the residual.
        return -self.weight / penalties * np.einsum("ij,ij->i", moved, residuals)

    def coordinates(self, rows: Array) -> Array:
        """The rows along K's eigenvectors, followed by any remainder. Products are unchanged."""
        rotated = rows @ self.eigenvectors.T
        if len(self.eigenvalues) >= self.dof:
            return rotated
        return np.hstack([rotated, rows - rotated @ self.eigenvectors])

    def whitenings(self, genes: Array) -> list[Whitening]:
        """What makes least squares, in these coordinates, generalised under each gene's V."""
        own, is_predictor = self.coordinates(self.genes[genes]), self.is_predictor[genes]
        penalties = self._likeliest(own[:, : len(self.eigenvalues)], is_predictor)
        weights = self._weights[penalties]
        own *= weights
        # A predictor's own part of K is undone.
        leverage = self.weight * np.square(own, dtype=float).sum(1) * is_predictor
        stretches = (1 - leverage.clip(max=1 - _RANK_TOLERANCE)) ** -0.5 - 1
        return list(map(Whitening, weights, to_unit_length(own), stretches.tolist(), penalties))

    def weights(self, coordinates: Array) -> Array:
        """V^-½ along each coordinate, for a response of unit length that is no predictor."""
        rotated = coordinates[None, : len(self.eigenvalues)]
        return self._weights[self._likeliest(rotated, np.array([False]))[0]]

    def weighted_squares(self, coordinates: Array) -> Array:
        """xᵀV⁻¹x for each row x, with a column for each λ."""
        return np.square(coordinates) @ np.square(self._weights).T

    @cached_property
    def _weights(self) -> Array:
        """V^-½ along each coordinate, with a row for each λ."""
        remainder = self.genes.shape[1] * (len(self.eigenvalues) < self.dof)
        return 1 / np.sqrt(np.pad(self.eigenvalues, (0, remainder)) + _PENALTIES[:, None])

    @cached_property
    def _for_penalties(self) -> tuple[Array, Array]:
        """For each λ, V⁻¹'s eigenvalues (in columns), and log|V|."""
        variances = self.eigenvalues.astype(float) + _PENALTIES[:, None]
        rest = (self.dof - len(self.eigenvalues)) * np.log(_PENALTIES, dtype=float)
        return (1 / variances).T, np.log(variances).sum(1) + rest

    def _likeliest(self, rotated: Array, is_predictor: Array) -> Array:
        """The place of each row's λ."""
        (inverses, log_determinant), squares = self._for_penalties, np.square(rotated, dtype=float)
        remainder = np.maximum(1 - squares.sum(1, keepdims=True), 0)
        misfit = squares @ inverses + remainder / _PENALTIES
        # Leaving a predictor out multiplies the determinant by this, and divides the misfit by it.
        left_out = (1 - self.weight * misfit * is_predictor[:, None]).clip(min=_RANK_TOLERANCE)
        deviance = self.dof * np.log(misfit / left_out) + log_determinant + np.log(left_out)
        return deviance.argmin(1)


class NoiseModels:
    """Makes the `SharedNoise` of all the genes but some, from one Gram matrix."""

    def __init__(self, genes: Array, dof: int) -> None:
        self.genes, self._dof, n = genes, dof, genes.shape[1]
        every = np.arange(len(genes))
        self._candidates = thinned(every, MAX_NOISE_RANK) if n > MAX_NOISE_RANK else every
        rows, self._by_samples = genes[self._candidates].astype(float), len(self._candidates) > n
        self._gram = rows.T @ rows if self._by_samples else rows @ rows.T

    def without(self, is_left_out: Array) -> SharedNoise:
        stays = ~is_left_out[self._candidates]
        predictors = self._candidates[stays]
        if self._by_samples:
            others = self.genes[self._candidates[~stays]].astype(float)
            gram = self._gram - others.T @ others
        else:
            gram = self._gram[np.ix_(stays, stays)]
        values, vectors = scipy.linalg.eigh(gram, driver="evd")
        weight = min(len(predictors), self._dof) / max(len(predictors), 1)
        kept = values * weight > _RANK_TOLERANCE
        values, vectors = values[kept], np.ascontiguousarray(vectors.T[kept], np.float32)
        return SharedNoise(
            genes=self.genes,
            is_predictor=np.isin(np.arange(len(self.genes)), predictors),
            weight=weight,
            eigenvalues=(values * weight).astype(np.float32),
            eigenvectors=vectors
            if self._by_samples
            else to_unit_length(vectors @ self.genes[predictors]),
            dof=self._dof,
        )
