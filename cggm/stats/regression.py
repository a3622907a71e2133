"""Unpenalised least squares: slopes, and partial correlations."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.stats.p_values import correlation_p_values, correlation_se

# Added to the diagonal of a Gram matrix of unit vectors, so that collinear ones can be inverted.
_RIDGE = 1e-10


def to_unit_length(rows: Array) -> Array:
    """Scale each row in place, and return the array. A row of zeros stays so.

    The products of centred rows of unit length are their correlations.
    """
    rows /= np.maximum(np.sqrt(np.einsum("...i,...i->...", rows, rows)), 1e-30)[..., None]
    return rows


def slopes(correlation: Array, sd_ratio: Array, dof: Array | int) -> pd.DataFrame:
    """`slope`, `slope_se` and `p_value` of simple regressions, from their correlations.

    `sd_ratio` is the response's standard deviation over the predictor's.
    """
    return pd.DataFrame(
        {
            "slope": correlation * sd_ratio,
            "slope_se": correlation_se(correlation, dof) * sd_ratio,
            "p_value": correlation_p_values(correlation, dof),
        }
    )


def partial_correlations_with_first(rows: Array) -> Array:
    """Each later row's partial correlation with the first, given all the other rows.

    The rows are centred and of unit length.
    """
    inverse = np.linalg.inv(rows @ rows.T + _RIDGE * np.eye(len(rows)))
    return -inverse[0, 1:] / np.sqrt(inverse[0, 0] * inverse.diagonal()[1:])
