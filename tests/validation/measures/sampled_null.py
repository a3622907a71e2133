"""A sample of the genome with a fitted tail, beside many shuffles of all of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.stretches import WHOLE
from cggm.findings.edges import snp_edge_strengths
from cggm.findings.sampled_null import chance_counts, has_light_tail, stands_for_genome
from cggm.pipeline.job import Workplace
from cggm.settings.for_jobs import FitSettings
from cggm.settings.resolve import resolve
from cggm.tuning.fit_study import permuting
from cggm.tuning.models import as_solution
from cggm.tuning.null_edges import NullEdges
from tests.support.helpers import shared
from tests.support.stages import run_jobs

COUNTS = np.array([1000, 100, 10, 1, 0.3])  # of chance edges in one genome
SHUFFLES, SAMPLES, GENES = 60, 20, 2000


def on_real_genotypes(folder: Path, noise_dof: float, factor_sd: float) -> dict:
    """Genes in pathways of twenty, with Student's noise, and one factor that they all share."""
    prefix, random = shared("data", "geuvadis_chr22") / "genotypes", np.random.default_rng(0)
    names = pd.read_csv(f"{prefix}.fam", sep=r"\s+", header=None)[1]
    values = 8 + random.standard_t(noise_dof, (GENES, len(names)))
    values += 0.7 * random.standard_normal((GENES // 20, len(names))).repeat(20, axis=0)
    values += np.outer(random.normal(0, factor_sd, GENES), random.standard_normal(len(names)))
    genes = pd.Index([f"g{k}" for k in range(GENES)], name="gene")
    pd.DataFrame(values, genes, names).to_csv(folder / "expression.tsv", sep="\t")
    return {"genotypes": str(prefix), "expression": str(folder / "expression.tsv")}


def compare(config: dict, folder: Path) -> np.ndarray:
    """For each sample that is accepted, its estimate of each of the `COUNTS`, over the truth."""
    config = config | {"confidence": {"permutations": SHUFFLES}}
    place = Workplace(run_jobs(config, folder, "prepare", "fit"))
    study, settings = place.study(), FitSettings.of(resolve(config), permutes=True)
    observed = as_solution(place.model(study))
    if not has_light_tail(study, observed.penalties.snp):
        return np.zeros((0, len(COUNTS)))

    def strengths(nulls: NullEdges) -> np.ndarray:
        return snp_edge_strengths(study, nulls.snps, nulls.theta, nulls.precision)

    with permuting(study, settings, 8000, 1) as permutations:
        whole = np.sort(strengths(NullEdges.of(permutations.fit_all(observed, settings))))
    cutoffs, ratios = whole[-np.round(COUNTS * SHUFFLES).astype(int).clip(max=len(whole))], []
    truth = (whole >= cutoffs[:, None]).sum(1) / SHUFFLES
    for seed in range(1, SAMPLES + 1):
        with permuting(study, replace(settings, seed=seed), 8000, 1) as permutations:
            nulls = NullEdges.of(permutations.fit_sample(observed, WHOLE), 1 / 3)
        if stands_for_genome(study, nulls):
            ratios.append(chance_counts(cutoffs, strengths(nulls), strengths(nulls), 1) / truth)
    return np.reshape(ratios, (-1, len(COUNTS)))
