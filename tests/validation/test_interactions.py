"""Interactions planted in real expression, and the yeast cross in its two conditions."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import yaml
from bed_reader import open_bed

from cggm.stats.transforms import rank_normal
from cggm.study.prepared_study import Study
from tests.support.helpers import analyse, real, shared, summary, table
from tests.support.stages import run_jobs
from tests.validation.measures.real_studies import read_expression, written
from tests.validation.measures.shared_studies import need_gemma_examples
from tests.validation.table import share

pytestmark = pytest.mark.rates("Interactions")

UP_TO_LOCI = "prepare", "signals", "fit", "findings", "interactions"
NO_REFITS = {"confidence": {"permutations": 0}, "penalty": {}}
# The share of the samples in the group, or None for a quantity; and the variance there.
DESIGNS = {
    "halves": (0.5, 1),
    "halves, one with twice the variance": (0.5, 2),
    "a tenth, with twice the variance": (0.1, 2),
    "a quantity that doubles the variance": (None, 2),
}


def planted(folder, seed, in_group, variance):
    """GEUVADIS's expression, shuffled. Each gene gets a cis effect; one in four of those varies."""
    random, config = np.random.default_rng(seed), real("geuvadis_chr22")
    bed, expression = open_bed(config["genotypes"] + ".bed"), read_expression(config["expression"])
    (count, n), calls = expression.shape, bed.read(np.s_[:, ::8])
    calls = np.where(np.isnan(calls), np.nanmean(calls, 0), calls)
    causes = np.sort(random.choice(np.flatnonzero(np.abs(calls.mean(0) - 1) < 0.88), count))
    context = random.random(n) if in_group is None else 1.0 * (random.random(n) < in_group)
    # Logarithms keep the tails and the ties that normal scores would hide.
    noise = np.log(expression.to_numpy() - expression.min(axis=1).to_numpy()[:, None] + 0.1)
    noise = np.where(np.arange(count)[:, None] % 2, rank_normal(noise), noise)[
        :, random.permutation(n)
    ]
    noise = (noise - noise.mean(1, keepdims=True)) / noise.std(1, keepdims=True)
    varies, x = random.random(count) < 0.25, calls[:, causes].T
    main, change = random.uniform(0.15, 0.45, (2, count, 1)) * random.choice([-1, 1], (2, count, 1))
    slopes = main + change * varies[:, None] * (context - context.mean()) / context.std()
    y = noise * variance ** (context / 2) + slopes * (x - x.mean(1)[:, None]) / x.std(1)[:, None]
    genes = pd.DataFrame({"chrom": 22, "start": bed.bp_position[::8][causes]}, expression.index)
    settings = config | NO_REFITS | {"interactions": ["context"], "filter": {"min_variance": 0}}
    return expression.index[varies], settings | {
        "expression": written(pd.DataFrame(y, expression.index, bed.iid), folder / "y.tsv"),
        "annotation": written(genes, folder / "genes.tsv"),
        "covariates": written(pd.DataFrame({"context": context}, bed.iid), folder / "context.tsv"),
    }


@pytest.mark.parametrize("design", DESIGNS)
def test_few_credible_interactions_are_false(tmp_path, report, design):
    n = Counter()
    for seed in range(5):
        varying, settings = planted(tmp_path, seed, *DESIGNS[design])
        rows = table(run_jobs(settings, tmp_path / "out", *UP_TO_LOCI), "interactions")
        credible = rows[rows.q_value <= 0.1]
        is_true = credible.gene.isin(varying) & (credible.kind == "cis")
        n.update(credible=len(credible), false=(~is_true).sum(), planted=len(varying))
        n.update(found=credible.gene[is_true].nunique())
    report(f"{design}: false", share(n["false"], n["credible"]))
    report(f"{design}: found", share(n["found"], n["planted"]))
    assert n["false"] <= 0.12 * n["credible"] and n["found"] >= 0.3 * n["planted"]


@pytest.mark.parametrize("study", ["ancestry", "families"])
def test_the_test_holds_under_the_mixed_model(tool, tmp_path, report, monkeypatch, study):
    if study == "families":
        need_gemma_examples()
        tool("families").make(tmp_path, 0)
        settings = {"genotypes": "genotypes", "expression": "expression.tsv.gz"}
    else:
        tool("planted").make("ancestry", tmp_path)
        settings = yaml.safe_load((tmp_path / "study.yaml").read_text())
    monkeypatch.chdir(tmp_path)
    settings |= NO_REFITS
    samples, random = open_bed("genotypes.bed").iid, np.random.default_rng(0)
    groups = pd.DataFrame(random.choice(["a", "b"], (len(samples), 4)), samples, list("wxyz"))
    settings |= {"covariates": written(groups, "groups.tsv"), "interactions": list(groups)}
    rows = table(run_jobs(settings, tmp_path / "out", *UP_TO_LOCI), "interactions")
    assert Study(tmp_path / "out/work/study").mixed_model()
    nominal, credible = (rows.p_value <= 0.05).sum(), (rows.q_value <= 0.1).sum()
    report(
        f"No interactions, {study}: p ≤ 0.05", f"{share(nominal, len(rows))}; {credible} credible"
    )
    assert nominal <= 0.075 * len(rows) and credible <= 2


def test_yeast_differs_in_ethanol_but_not_with_the_conditions_swapped(tmp_path, report):
    def differing(first, second):
        files = written(first, tmp_path / "first.tsv"), written(second, tmp_path / "second.tsv")
        config = real("yeast", expression=files[0], replication={"expression": files[1]})
        return summary(analyse(config, tmp_path / "out"))["interactions"]["conditions"]

    glucose = read_expression(real("yeast")["expression"])
    ethanol = read_expression(shared("data", "yeast", "ethanol.tsv.gz"))[glucose.columns]
    found, by_chance = differing(glucose, ethanol), []
    for seed in range(5):
        is_kept = np.random.default_rng(seed).random(glucose.shape[1]) < 0.5
        is_kept = np.broadcast_to(is_kept, glucose.shape)
        swapped = glucose.where(is_kept, ethanol), ethanol.where(is_kept, glucose)
        by_chance.append(differing(*swapped)["genes"])
    report("Yeast: genes with an effect that differs", f"{found['genes']:,}")
    report("Yeast: those on which it is no signal in glucose", f"{found['new_genes']:,}")
    report("Yeast, conditions swapped", ", ".join(map(str, by_chance)))
    assert found["genes"] >= 1500 and max(by_chance) < 0.02 * found["genes"]
