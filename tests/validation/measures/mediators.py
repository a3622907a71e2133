"""Mediators in simulated studies: where the true one ranks, and what passes for one."""

from pathlib import Path

import numpy as np
import pandas as pd

from cggm import simulate
from cggm.thresholds import SIGNIFICANT
from tests.support.stages import result_table, run_stages, simulated_inputs

_EFFECT = 0.8  # of the locus on the activity


def _candidates(
    folder: Path, seed: int, error: float, permutations: int | str, cis_effect: float = _EFFECT
) -> pd.DataFrame:
    """One neighbour's rows of mediators.tsv, with its `place` among its locus's candidates.

    This does not follow cggm's model. A hidden activity, which the locus sets, moves 30 targets.
    The neighbour measures it with `error`, but follows the locus by its own `cis_effect`. Five
    other neighbours have stronger cis effects.
    """
    samples = 300
    truth = simulate.study(samples, 1500, 240, seed=seed)
    random, settings = np.random.default_rng([seed, 9]), simulated_inputs(truth, folder)
    snp = int(random.choice(np.flatnonzero(truth.X.std(0) > 0.65)))
    x = (truth.X[:, snp] - truth.X[:, snp].mean()) / truth.X[:, snp].std()
    mediator, *others = random.permutation(len(truth.genes))[:36]
    near, targets = [mediator, *others[:5]], others[5:]

    expression = pd.read_csv(settings["expression"], sep="\t", index_col=0)
    activity = _EFFECT * x + 0.6 * random.standard_normal(samples)
    expression.iloc[mediator] = activity + error * random.standard_normal(samples)
    expression.iloc[mediator] += (cis_effect - _EFFECT) * x
    expression.iloc[near[1:]] += np.outer(random.choice([-1.8, 1.8], 5), x)
    sizes = random.uniform(0.4, 0.8, len(targets)) * random.choice([-1, 1], len(targets))
    expression.iloc[targets] += np.outer(sizes, activity)
    expression.to_csv(settings["expression"], sep="\t")
    place = truth.snps.iloc[snp]
    truth.genes.loc[near, ["chrom", "start", "end"]] = place.chrom, place.position, place.position
    truth.genes.to_csv(settings["annotation"], sep="\t", index=False)

    found = result_table(
        run_stages(settings | {"confidence": {"permutations": permutations}}, folder / "out", 1),
        "mediators",
    )
    found["place"] = found.groupby("hotspot").cumcount() + 1
    return found[found.gene == expression.index[mediator]]


def mediator_rank(folder: Path, seed: int, error: float, permutations: int | str = "auto") -> int:
    """The true mediator's place among its locus's candidates; 0 if it is not listed."""
    return next(iter(_candidates(folder, seed, error, permutations).place), 0)


def hub_is_named(folder: Path, seed: int) -> bool:
    """Whether a hub of the targets' module is named, though it has only a cis effect of its own.

    That effect is from half to twice the locus's effect on the module.
    """
    cis_effect = _EFFECT * 2 ** np.random.default_rng(seed).uniform(-1, 1)
    return bool((_candidates(folder, seed, 0.3, 3, cis_effect).p_value <= SIGNIFICANT).any())
