"""On simulated studies: how well error rates are calibrated, and cggm beside simpler methods."""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import Lasso

from benchmarks.truth import Array, false_snp_edges, linked
from cggm import simulate
from cggm._util.files import read_json
from cggm.study.prepared_study import Study
from tests.support.stages import result_table, run_stages, simulated_inputs

RATE = {"by": "fdr", "value": 0.1}


def analyse(
    truth: simulate.SimulatedStudy, folder: Path, **settings: Any
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    out = run_stages(simulated_inputs(truth, folder) | settings, folder / "out", 2)
    pairs, links = (result_table(out, f"{name}_edges") for name in ("network", "snp"))
    return pairs, links, read_json(out / "summary.json")


def calibration(folder: Path, studies: int) -> None:
    print(
        "| Effects | Rule | SNP edges | Estimated rate | Realised rate (range) "
        "|\n|---|---|--:|--:|--:|"
    )
    rules = {
        "`snp` by `fdr` 0.1": {"snp": RATE},
        "1 edge per gene": {},
    }
    for effect in (0.6, 0):
        for name, penalty in rules.items():
            rows = []
            for seed in range(studies):
                truth = simulate.study(250, 4000, 240, effect=effect, seed=seed)
                _, links, summary = analyse(truth, folder, penalty=penalty, seed=seed)
                rows.append(
                    (
                        len(links),
                        summary["snp_fdr"],
                        false_snp_edges(truth, links).sum() / max(len(links), 1),
                    )
                )
            (edges, estimated, realised), each = np.mean(rows, 0), np.array(rows)[:, 2]
            cells = (
                f"{edges:.1f} | {estimated:.3f} | {realised:.3f} ({each.min():.2f} to "
                f"{each.max():.2f})"
            )
            print(f"| {'some' if effect else 'none'} | {name} | {cells} |", flush=True)
    print()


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
    pairs, links, _ = analyse(truth, folder, confidence={"permutations": 0, "subsamples": 20})
    study = Study(folder / "out/work/study")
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=10, help="for each row")
    studies = parser.parse_args().studies
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        calibration(folder, studies)
        runs = [
            compare(simulate.study(300, 2000, 120, seed=seed), folder) for seed in range(studies)
        ]
    print("| Edges | Method | Precision | Recall |\n|---|---|--:|--:|")
    for key in runs[0]:
        precision, recall = np.nanmean([run[key] for run in runs], 0)
        print(f"| {' | '.join(key)} | {precision:.2f} | {recall:.2f} |")


if __name__ == "__main__":
    main()
