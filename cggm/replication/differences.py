"""Whether an effect differs between the studies, on every scale on which they might be equal.

Two studies seldom measure alike. Their units may differ, or their noise, and normalising each gene
turns more noise into smaller slopes. So a difference must show in the genes' own units, and in
residual standard deviations, and also beyond the ratio that the studies' effects usually have.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.stats.comparison import Estimates, difference_p_values

# The usual ratio needs this many clear effects, and this share of the first study's strong ones.
_MIN_CLEAR_EFFECTS = 10
_MIN_CLEAR_SHARE = 0.1
_STRONG_MARGIN_Z = 1  # a strong effect passed the first study's threshold by this z-score
_CLEAR_P_VALUE = 0.01  # a strong effect is clear if its p-value in the second study is at most this


def usual_ratio(compared: pd.DataFrame, scale: str = "scaled") -> float | None:
    """The median of the second slope over the first: "scaled" by the noise, or the plain "slope".

    It is taken on effects that both studies clearly have, and is None if those are few.
    """
    strong = compared[compared.margin_z >= _STRONG_MARGIN_Z]
    clear = strong[strong.p_value <= _CLEAR_P_VALUE]
    if len(clear) < max(_MIN_CLEAR_EFFECTS, _MIN_CLEAR_SHARE * len(strong)):
        return None
    return float((clear[scale] / clear[f"first_{scale}"]).median())


def differences(compared: pd.DataFrame, ratio: float | None, chance_z: Array | float) -> Array:
    """The p-value of each row that `TwoStudies.compare` gave: the largest of the three scales'."""
    sign = np.where(compared.first_slope < 0, -1, 1)

    def estimates(column: str, unit: float) -> Estimates:
        values, errors = compared[[column, f"{column}_se"]].to_numpy().T / unit
        return Estimates(sign * values, errors)

    dependence, margin_z = compared.dependence.to_numpy(), compared.margin_z.to_numpy()
    p_values = [
        difference_p_values(
            estimates(f"first_{scale}", 1), estimates(scale, unit), dependence, margin_z, chance_z
        )
        for scale, unit in (("slope", 1), ("scaled", 1), ("scaled", ratio or 1))
    ]
    return np.max(p_values, axis=0)
