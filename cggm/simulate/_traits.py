"""What `study(traits=...)` adds: quantitative traits, each caused by a few genes."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array

_MISSING_VALUE_SHARE = 0.05
_COMMON_NOISE_SHARE = 0.3  # of the noise's variance, that all traits have in common


def draw_traits(
    count: int, y: Array, modules: list[Array], genes: pd.Series, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the traits (samples × `count`, NaN where missing), and a table of their true edges.

    `y` is expression, samples × genes. Each trait is caused by two genes drawn from one module and
    a third drawn from anywhere.
    """
    shared = np.sqrt(_COMMON_NOISE_SHARE) * random.standard_normal(len(y))
    traits, edges = {}, []
    for k in range(count):
        module = modules[k % len(modules)]
        causal = np.union1d(random.choice(module, 2), random.choice(len(genes)))
        effects = random.uniform(0.3, 0.5, len(causal)) / y[:, causal].std(0)
        effects *= random.choice([-1, 1])
        noise = shared + np.sqrt(1 - _COMMON_NOISE_SHARE) * random.standard_normal(len(y))
        name, values = f"trait{k + 1}", y[:, causal] @ effects + noise
        traits[name] = np.where(random.random(len(y)) < _MISSING_VALUE_SHARE, np.nan, values)
        edges += [(genes[j], name, effect) for j, effect in zip(causal, effects, strict=True)]
    return pd.DataFrame(traits), pd.DataFrame(edges, columns=["gene", "trait", "slope"])
