"""The linear mixed model, which allows for relatives: samples covary as V = hK + (1 − h)I.

K is the kinship and h the heritability. Multiplying expression and genotypes by V^-½ ("whitening")
leaves independent samples, so the fit stays the same convex one, and becomes generalised least
squares. That needs one heritability for all genes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from cggm._util.arrays import Array, thinned
from cggm.stats.residuals import project_out, row_space, with_intercept

_HERITABILITY_GRID = np.arange(96) / 100
_MAX_HERITABILITY_VARIABLES = 5000  # the median heritability is estimated from at most this many
_SHUFFLE_BLOCK_EIGENVECTORS = 8  # a permutation shuffles only within blocks of this many


@dataclass(frozen=True)
class MixedModel:
    """K = U diag(eigenvalues) Uᵀ, in the space that the covariates leave.

    The matrices that its methods name are samples × samples.
    """

    eigenvectors: Array  # U: samples × degrees of freedom
    eigenvalues: Array  # ascending, with a mean of 1
    heritability: float

    def kinship(self) -> Array:
        """K."""
        return (self.eigenvectors * self.eigenvalues.astype(np.float32)) @ self.eigenvectors.T

    def covariance(self) -> Array:
        """V."""
        h = self.heritability
        return h * self.kinship().astype(float) + (1 - h) * np.eye(len(self.eigenvectors))

    def whitening(self) -> Array:
        """V^-½."""
        return (self.eigenvectors * self._weights()) @ self.eigenvectors.T

    def unwhitening(self) -> Array:
        """V^½, which undoes the whitening."""
        return (self.eigenvectors / self._weights()) @ self.eigenvectors.T

    def permuted_whitening(self, random: np.random.Generator) -> Array:
        """V^-½, then a random rotation that gives a valid null whatever a gene's heritability.

        A gene that is more heritable than h stays a little correlated between whitened samples,
        so those cannot be exchanged. But along K's eigenvectors it is independent and symmetric,
        and along those of nearly equal eigenvalue it has nearly equal variance. So the signs of
        the eigenvectors are flipped at random, and they are shuffled within consecutive blocks.
        """
        count = len(self.eigenvalues)
        signs = random.choice(np.array([-1, 1], np.float32), count)
        order = np.argsort(np.arange(count) // _SHUFFLE_BLOCK_EIGENVECTORS + random.random(count))
        return (self.eigenvectors * (signs * self._weights())) @ self.eigenvectors[:, order].T

    def sign_flipped(self, sets: Array, random: np.random.Generator) -> Array:
        """Give each set (of sets × rows × samples) a random sign along each of K's eigenvectors.

        Each row keeps its own heritability, which shuffling its samples would destroy.
        """
        samples, dof = self.eigenvectors.shape
        rotated = sets.reshape(-1, samples).astype(np.float32) @ self.eigenvectors
        signs = random.choice(np.array([-1, 1], np.float32), (len(sets), dof))
        rotated *= signs.repeat(sets.shape[1], axis=0)
        return (rotated @ self.eigenvectors.T).reshape(sets.shape)

    def at_own_heritability(self, whitened: Array) -> Array:
        """Whiten these rows afresh for the first one's heritability, if that is above the model's.

        The result is in the coordinates of K's eigenvectors, which keeps products of rows valid.
        """
        rotated = whitened @ self.eigenvectors / self._weights()
        own = max(reml_heritabilities(rotated[:1], self.eigenvalues)[0], self.heritability)
        return rotated * replace(self, heritability=own)._weights()

    def variance_inflation(self, predictors: Array, residuals: Array) -> Array:
        """By how much each slope's variance is understated, if its residual is more heritable.

        Both are whitened rows of unit length, with a row for each slope. The factor is at least 1.
        """
        rotated = residuals.astype(np.float32) @ self.eigenvectors / self._weights()
        own = reml_heritabilities(rotated, self.eigenvalues)[:, None]
        variances = (own * self.eigenvalues + 1 - own) * self._weights() ** 2
        shares = (predictors.astype(np.float32) @ self.eigenvectors) ** 2
        return np.maximum((shares * variances).sum(1) / variances.mean(1), 1)

    def _weights(self) -> Array:
        """The eigenvalues of V^-½."""
        variances = self.heritability * self.eigenvalues + 1 - self.heritability
        return (variances**-0.5).astype(np.float32)


def fit_mixed_model(kinship: Array, basis: Array, y: Array) -> MixedModel:
    """The model at the median heritability of the variables in `y` (variables × samples).

    The covariates in `basis` must be regressed out of both `y` and `kinship` already. The kinship
    may have any scale, and is overwritten.
    """
    covariates = with_intercept(basis).astype(np.float32)
    kinship *= (len(kinship) - len(covariates)) / kinship.trace()
    # This gives the covariates' directions the eigenvalue −1, so that they sort first.
    kinship -= covariates.T @ covariates
    eigenvalues, eigenvectors = scipy.linalg.eigh(kinship, overwrite_a=True, driver="evd")
    eigenvalues = eigenvalues[len(covariates) :].astype(float).clip(min=0)
    eigenvectors = np.ascontiguousarray(eigenvectors[:, len(covariates) :])
    heritabilities = reml_heritabilities(
        thinned(y, _MAX_HERITABILITY_VARIABLES) @ eigenvectors, eigenvalues
    )
    return MixedModel(eigenvectors, eigenvalues, round(float(np.median(heritabilities)), 3))


def reml_heritabilities(rotated: Array, eigenvalues: Array) -> Array:
    """Each variable's heritability, by restricted maximum likelihood on a grid.

    `rotated` is YU: variables × eigenvectors.
    """
    grid = _HERITABILITY_GRID[:, None]
    variances = grid * eigenvalues + 1 - grid
    weighted_squares = rotated**2 @ (1 / variances).T
    deviance = len(eigenvalues) * np.log(weighted_squares) + np.log(variances).sum(1)
    return _HERITABILITY_GRID[deviance.argmin(1)]


def whiten_by_cholesky(rows: Array, covariance: Array) -> Array:
    """Rows (variables × samples) whose least squares are generalised least squares under V.

    It serves any subset of the samples, such as those who have one trait.
    """
    return scipy.linalg.solve_triangular(np.linalg.cholesky(covariance), rows.T, lower=True).T


class Residuals(NamedTuple):
    values: Array  # variables × individuals
    dof: int


def residuals_among(
    individuals: Array, rows: Array, basis: Array, covariance: Array | None
) -> Residuals:
    """Take these individuals of each row, and regress the covariates out among them alone.

    Given their `covariance` V, they are whitened first, which makes it generalised least squares.
    """
    values = np.vstack([rows, with_intercept(basis)])[:, individuals]
    if covariance is not None:
        values = whiten_by_cholesky(values, covariance[np.ix_(individuals, individuals)])
    covariates = row_space(values[len(rows) :])
    residuals = project_out(values[: len(rows)], covariates)
    return Residuals(values=residuals, dof=len(individuals) - len(covariates))
