"""Backward elimination: dropping a regression's weakest predictor until all are significant."""

import numpy as np
from scipy.special import stdtrit

from cggm._util.arrays import Array

_RIDGE = 1e-9  # so that collinear predictors can be inverted


def backward_elimination(predictors: Array, response: Array, dof: int, level: float) -> Array:
    """The indices of the predictors that remain, each with a two-sided p-value within `level`.

    `predictors` is predictors × samples, strongest first, and centred like the `response`. Only
    the first `dof` / 2 are considered, so that the residual variance can still be estimated.
    """
    gram = predictors @ predictors.T + _RIDGE * np.eye(len(predictors))
    products = predictors @ response
    kept = np.arange(min(len(predictors), dof // 2))
    while len(kept):
        inverse, residual_dof = np.linalg.inv(gram[np.ix_(kept, kept)]), dof - len(kept)
        slopes = inverse @ products[kept]
        variance = max(response @ response - slopes @ products[kept], _RIDGE) / residual_dof
        t = np.abs(slopes) / np.sqrt(variance * inverse.diagonal())
        if t.min() >= -stdtrit(residual_dof, level / 2):
            break
        kept = np.delete(kept, t.argmin())
    return kept
