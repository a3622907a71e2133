"""cggm beside simpler methods, on a simulated study."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import Lasso

from cggm import simulate
from cggm._util.arrays import Array
from cggm.study.prepared_study import Study
from tests.support.stages import result_table, run_stages, simulated_inputs
from tests.support.truth import linked


def largest(sizes: Array, count: int) -> Array:
    """The rows and columns of the largest entries."""
    return np.array(np.unravel_index(np.argsort(-np.abs(sizes), axis=None)[:count], sizes.shape))


def at_count(fit: Callable[[float], Array], count: int) -> Array:
    """Bisect for the largest penalty that gives at least `count` edges, and keep that many."""
    low, high, best = 0.03, 1.0, None
    for _ in range(9):
        weights = fit(np.sqrt(low * high))
        if np.count_nonzero(weights) >= count:
            low, best = np.sqrt(low * high), weights
        else:
            high = np.sqrt(low * high)
    return largest(fit(low) if best is None else best, count)


def compare(
    truth: simulate.SimulatedStudy, folder: Path
) -> dict[tuple[str, str], tuple[float, float]]:
    """Precision and recall of each method, all given the same adjusted data and edge counts."""
    refits = {"confidence": {"permutations": 0, "subsamples": 20}}
    out = run_stages(simulated_inputs(truth, folder) | refits, folder / "out", 1)
    pairs, links = (result_table(out, f"{name}_edges") for name in ("network", "snp"))
    study = Study(out / "work/study")
    y, x = study.array("expression"), np.zeros((study.info.snps, study.info.samples))
    study.genotypes().fill(x, np.arange(len(x)))
    x = x.T * np.sqrt(len(y))
    gene, snp = pd.Index(study.genes.gene).get_indexer, pd.Index(study.snps.snp).get_indexer
    original = pd.Index(truth.snps.snp).get_indexer(study.snps.snp)
    network, causes = np.triu(truth.precision.toarray(), 1) != 0, truth.theta.tocoo()
    near = linked(truth, original, causes.row, 0.8)

    def score_network(found: Array) -> tuple[float, float]:
        hits = network[tuple(found)]
        return hits.mean(), hits.sum() / network.sum()

    def score_snps(found: Array) -> tuple[float, float]:
        hits = near[found[0]] & (found[1][:, None] == causes.col)
        return hits.any(1).mean(), hits.any(0).mean()

    ours = (
        np.array([gene(pairs.gene_a), gene(pairs.gene_b)]),
        np.array([snp(links.snp), gene(links.gene)]),
    )
    correlation = y.T @ y / len(y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scikit-learn's convergence notes, at penalties we discard
        networks = {
            "cggm": ours[0],
            "graphical lasso": at_count(
                lambda a: np.triu(graphical_lasso(correlation, a, max_iter=30)[1], 1), len(pairs)
            ),
            "thresholded correlation": largest(np.triu(correlation, 1), len(pairs)),
        }
        maps = {
            "cggm": ours[1],
            "per-gene lasso": at_count(lambda a: Lasso(a).fit(x, y).coef_.T, len(links)),
            "single-marker tests": largest(x.T @ y, len(links)),
        }
    for methods, found, table in ((networks, ours[0], pairs), (maps, ours[1], links)):
        methods["cggm, stability ≥ 0.5"] = found[:, table.stability >= 0.5]
        methods["cggm, stability < 0.5"] = found[:, table.stability < 0.5]
    scores = {("network", name): score_network(found) for name, found in networks.items()}
    return scores | {("direct SNP", name): score_snps(found) for name, found in maps.items()}
