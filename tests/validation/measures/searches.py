"""Many small, seeded searches whose targets are known to be reachable.

Each study is first fitted at random penalties, and that fit's edge counts become the targets.
"""

import tempfile
from pathlib import Path

import numpy as np

import cggm
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Problem
from cggm.tuning.edge_count.search import Search
from tests.support.helpers import prepare

SAMPLES = 30, 60, 120, 300, 1000, 5000
TOLERANCE = 0.02


def _problem(seed: int, folder: Path, random: np.random.Generator) -> Problem:
    """Every 24 seeds cover each sample size, with and without a cis penalty and covariates."""
    samples, with_cis, with_covariates = SAMPLES[seed % 6], seed // 6 % 2, seed // 12 % 2
    sizes = int(random.integers(100, 600)), int(random.integers(20, 120))
    cggm.simulate.study(samples, *sizes, effect=random.uniform(0, 1.5), seed=seed).write(folder)
    files = {"genotypes": "genotypes", "expression": "expression.tsv", "annotation": "genes.tsv"}
    files |= {"covariates": "covariates.tsv"} if with_covariates else {}
    study = prepare({name: str(folder / file) for name, file in files.items()}, folder)
    cis = study.places.cis_snps(500_000) if with_cis else None
    return Problem(study.genotypes(), study.array("expression"), cis)


def misses(seed: int) -> list[str]:
    """Whatever went wrong in this seed's search."""
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder, thread_pool(1) as pool:
        problem = _problem(seed, Path(folder), random)
        noise = len(problem.outputs) ** -0.5
        ranges = {"network": (1.5, 3.5), "snp": (5, 8), "cis": (2, 7)}
        penalties = {kind: noise * random.uniform(*ranges[kind]) for kind in problem.kinds}
        known = Search(problem, Options(tol=1e-4), pool).run(penalties, {}, 0).solution
        targets = {kind: known.count(kind, problem.cis) for kind in problem.kinds}
        # As the Python API searches, or as the workflow does.
        options = Options(seed=seed, search_slack=float(random.choice([1, 0.3])))
        outcome = Search(problem, options, pool).run({}, targets, TOLERANCE)
    counts = {kind: outcome.solution.count(kind, problem.cis) for kind in targets}
    off = [
        kind for kind in targets if abs(counts[kind] - targets[kind]) > TOLERANCE * targets[kind]
    ]
    return outcome.warnings + [f"{counts[kind]} {kind} edges for {targets[kind]}" for kind in off]
