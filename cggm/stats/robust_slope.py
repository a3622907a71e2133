"""A regression slope whose test holds when samples differ in variance, or a few decide the slope.

The standard error is HC2, with the degrees of freedom of Bell and McCaffrey (2002, Survey
Methodology 28:169). Those fall towards 1 as fewer samples carry the slope.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from cggm._util.arrays import Array
from cggm.stats.mixed_model import MixedModel
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import COLLINEARITY_TOLERANCE, project_out

_LEAST_FREEDOM = 1e-6  # a sample with less is fitted exactly, so its variance cannot be seen


class RobustSlope(NamedTuple):
    slope: float = np.nan
    slope_se: float = np.nan
    p_value: float = np.nan


def robust_slope(
    response: Array, term: Array, given: Array, mixed: MixedModel | None = None
) -> RobustSlope:
    """The slope on `term`, given orthonormal rows that include the intercept. NaN if untestable.

    All are whitened by any `mixed` model.
    """
    own = project_out(term, given)
    length = np.linalg.norm(own)
    if length <= 10 * COLLINEARITY_TOLERANCE * np.linalg.norm(term):
        return RobustSlope()
    design, weights = np.vstack([given, own / length]), own / length**2
    slope, freedom = float(weights @ response), 1 - (design**2).sum(0)
    is_exact = freedom < _LEAST_FREEDOM
    if (weights[is_exact] ** 2).sum() > _LEAST_FREEDOM * (weights @ weights):
        return RobustSlope(slope)
    shares = np.where(is_exact, 0, weights**2 / freedom.clip(min=_LEAST_FREEDOM))
    residuals = project_out(response, design)
    se = np.sqrt(shares @ residuals**2)
    if mixed:
        of_unit_length = to_unit_length(residuals[None].copy())
        se *= np.sqrt(mixed.variance_inflation(design[-1:], of_unit_length)[0])
    # Satterthwaite's approximation, for the variance's estimate under equal variances.
    spread = shares**2 @ (2 * freedom - 1) + np.sum(((design * shares) @ design.T) ** 2)
    dof = (shares @ freedom) ** 2 / spread
    return RobustSlope(slope, se, 2 * stdtr(dof, -abs(slope) / max(se, 1e-300)))
