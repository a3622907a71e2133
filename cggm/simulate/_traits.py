"""Traits that a few genes each act on."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array

_MISSING, _SHARED_NOISE = 0.05, 0.3


def draw_traits(
    count: int, y: Array, modules: list[Array], genes: pd.Series, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Samples × traits, with gaps; and the true edges.

    Each trait has two genes of one module and a third from anywhere, and shares some noise.
    """
    shared = np.sqrt(_SHARED_NOISE) * random.standard_normal(len(y))
    traits, edges = {}, []
    for k in range(count):
        causes = np.union1d(random.choice(modules[k % len(modules)], 2), random.choice(len(genes)))
        effects = random.uniform(0.3, 0.5, len(causes)) / y[:, causes].std(0)
        effects *= random.choice([-1, 1])
        noise = shared + np.sqrt(1 - _SHARED_NOISE) * random.standard_normal(len(y))
        name, values = f"trait{k + 1}", y[:, causes] @ effects + noise
        traits[name] = np.where(random.random(len(y)) < _MISSING, np.nan, values)
        edges += [(genes[j], name, effect) for j, effect in zip(causes, effects, strict=True)]
    return pd.DataFrame(traits), pd.DataFrame(edges, columns=["gene", "trait", "slope"])
