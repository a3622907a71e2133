"""On simulated studies: the false share of credible network edges, and the ranking of mediators."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

import cggm
from cggm import simulate
from cggm.findings.network_edge_p_values import assess_network_edges
from cggm.findings.slopes import UnitVectors
from cggm.model import indexed_network_edges
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.thresholds import CREDIBLE
from tests.support.stages import result_table, run_stages, simulated_inputs


def independent(samples: int, inputs: int, outputs: int, *, seed: int) -> simulate.Simulation:
    """With heavy tails, which a test that trusts normality would mistake for dependence."""
    random = np.random.default_rng(seed)
    x, y = random.standard_normal((samples, inputs)), random.standard_t(3, (samples, outputs))
    return simulate.Simulation(
        x, y, sp.eye(outputs, format="csr"), sp.csr_matrix((inputs, outputs))
    )


NETWORKS: dict[str, Callable[..., simulate.Simulation]] = {
    "`study(150, 2000, 300)`": partial(simulate.study, 150, 2000, 300),
    "`study(500, 2000, 300)`": partial(simulate.study, 500, 2000, 300),
    "`chain(150, 600, 600)`": partial(simulate.chain, 150, 600, 600),
    "`clustered(1000, 500, 500)`": partial(simulate.clustered, 1000, 500, 500),
    "400 independent genes, 150 samples": partial(independent, 150, 500, 400),
}


def score_network(truth: simulate.Simulation, seed: int) -> tuple[float, int, float, float]:
    """At the default edge counts: the false share of all; the credible, their share and recall."""
    x, y = ((a - a.mean(0)) / a.std(0).clip(min=1e-9) for a in (truth.X, truth.Y))
    model = cggm.fit_to_edges(x, y, 5 * y.shape[1], y.shape[1])
    with thread_pool(1) as pool:
        inputs = DenseInputs(x, pool)
    network, theta = indexed_network_edges(model), inputs.merged(model.theta).tocoo()
    links = pd.DataFrame({"i": theta.row, "j": theta.col}).iloc[np.argsort(-np.abs(theta.data))]
    credible = assess_network_edges(
        UnitVectors(inputs, y, len(y) - 1), network, links, seed
    ).q_values
    credible = credible <= CREDIBLE
    true = np.asarray(truth.precision[network.a, network.b]).ravel() != 0
    false_share = (credible & ~true).sum() / max(credible.sum(), 1)
    recall = (credible & true).sum() / max(sp.triu(truth.precision, 1).nnz, 1)
    return 1 - true.mean(), credible.sum(), false_share, recall


def mediator_rank(folder: Path, seed: int, error: float, permutations: int | str = "auto") -> int:
    """The true mediator's place among its locus's candidates; 0 if it is not listed.

    This does not follow cggm's model. A hidden activity, which the locus sets and the mediator's
    expression measures with `error`, moves 30 targets. Five neighbours have stronger cis effects.
    """
    samples = 300
    truth = simulate.study(samples, 1500, 240, seed=seed)
    random, settings = np.random.default_rng([seed, 9]), simulated_inputs(truth, folder)
    snp = int(random.choice(np.flatnonzero(truth.X.std(0) > 0.65)))
    x = (truth.X[:, snp] - truth.X[:, snp].mean()) / truth.X[:, snp].std()
    mediator, *others = random.permutation(len(truth.genes))[:36]
    near, targets = [mediator, *others[:5]], others[5:]

    expression = pd.read_csv(settings["expression"], sep="\t", index_col=0)
    activity = 0.8 * x + 0.6 * random.standard_normal(samples)
    expression.iloc[mediator] = activity + error * random.standard_normal(samples)
    expression.iloc[near[1:]] += np.outer(random.choice([-1.8, 1.8], 5), x)
    sizes = random.uniform(0.4, 0.8, len(targets)) * random.choice([-1, 1], len(targets))
    expression.iloc[targets] += np.outer(sizes, activity)
    expression.to_csv(settings["expression"], sep="\t")
    place = truth.snps.iloc[snp]
    truth.genes.loc[near, ["chrom", "start", "end"]] = place.chrom, place.position, place.position
    truth.genes.to_csv(settings["annotation"], sep="\t", index=False)

    found = result_table(
        run_stages(settings | {"confidence": {"permutations": permutations}}, folder / "out", 2),
        "mediators",
    )
    places = found.groupby("hotspot").cumcount()[found.gene == expression.index[mediator]]
    return int(places.iloc[0]) + 1 if len(places) else 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="twice as many for the mediators")
    seeds = parser.parse_args().seeds
    print("| Data | False, of all edges | Credible edges | False, of those | Recall |")
    print("|---|--:|--:|--:|--:|")
    for name, draw in NETWORKS.items():
        scores = np.mean([score_network(draw(seed=seed), seed) for seed in range(seeds)], 0)
        print("| {} | {:.2f} | {:.1f} | {:.3f} | {:.2f} |".format(name, *scores), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for error in (0, 0.6):
            ranks = [mediator_rank(Path(folder), seed, error) for seed in range(2 * seeds)]
            print(f"\nThe mediator's places (0 if unlisted), with an error of {error}: {ranks}")


if __name__ == "__main__":
    main()
