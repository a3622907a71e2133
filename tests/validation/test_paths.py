"""Paths, arrows and total effects, where a directed network or only hidden factors were planted."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest

from cggm.thresholds import CREDIBLE
from tests.support.helpers import summary, table
from tests.validation.bounds import at_most
from tests.validation.measures.shared_studies import run_study
from tests.validation.table import share

pytestmark = pytest.mark.rates("Paths and arrows")

NOISES, SEEDS = ("yeast", "geuvadis", "liver"), range(3)
EFFECTS = "lone", "indirect", "cis"


def judged(contest, kind, folder):
    judge, out = contest.Judge(kind, folder), folder / "results"
    downstream = set(pd.read_csv(folder / "downstream.tsv", sep="\t").itertuples(False, None))
    mediated = judge.trans().query("path == 'mediated'")
    is_moved = judge.planted(mediated.assign(gene=mediated.mediator), *EFFECTS)
    is_above = [pair in downstream for pair in zip(mediated.mediator, mediated.gene, strict=True)]
    totals = table(out, "total_effects").query(f"q_value <= {CREDIBLE}")
    chrom = judge.study.snps.chrom.reindex(totals.snp).to_numpy()
    totals = totals[chrom != judge.study.genes.chrom[totals.gene].to_numpy()]
    counts = {
        "mediated": len(mediated),
        "on_the_way": int((is_moved & np.array(is_above, bool)).sum()),
        "totals": len(totals),
        "totals_false": int((~judge.planted(totals, *EFFECTS)).sum()),
    }
    return Counter(judge.directed() | counts)


def add_error(folder, variance, seed):
    """Add noise to each gene, with this variance as a multiple of the gene's own."""
    genes = pd.read_csv(folder / "expression.tsv", sep="\t", index_col=0)
    noise = np.random.default_rng([seed, 1]).standard_normal(genes.shape) * variance**0.5
    (genes + noise * genes.std(axis=1).to_numpy()[:, None]).to_csv(
        folder / "expression.tsv", sep="\t"
    )


def directed(contest, folder, error, report):
    n = Counter()
    for noise, seed in product(NOISES, SEEDS):
        contest.make(kind := f"directed-{noise}", folder, seed)
        if error:
            add_error(folder, error, seed)
        run_study(folder, confidence={"permutations": 0})  # none of these depends on them
        n.update(judged(contest, kind, folder))
    rows = {
        "called direct, and truly so": ("truly_direct", "called_direct"),
        "called direct, but indirect": ("truly_indirect", "called_direct"),
        "mediators that are on the way": ("on_the_way", "mediated"),
        "false arrows": ("arrows_false", "arrows"),
        "false total effects": ("totals_false", "totals"),
    }
    for label, (part, whole) in rows.items():
        report(f"Error variance {error:.2f}: {label}", share(n[part], n[whole]))
    return n


def test_paths_and_arrows_in_a_directed_network(tool, tmp_path, report):
    n = directed(tool("contest"), tmp_path, 0, report)
    assert n["truly_direct"] >= 190 and n["truly_indirect"] <= 0.15 * n["called_direct"]
    assert n["on_the_way"] >= 0.85 * n["mediated"] > 0
    assert n["arrows"] >= 260 and n["arrows_false"] <= 0.12 * n["arrows"]
    assert n["totals_false"] <= 0.12 * n["totals"]


@pytest.mark.parametrize(("error", "indirect"), [(0.3**2, 0.05), (0.3 / 0.7, 0.16)])
def test_error_in_measurement_costs_what_the_manual_says(tool, tmp_path, error, indirect, report):
    n = directed(tool("contest"), tmp_path, error, report)
    assert at_most(indirect, n["truly_indirect"], n["called_direct"])
    assert at_most(CREDIBLE, n["arrows_false"], n["arrows"])
    assert n["on_the_way"] >= 0.85 * n["mediated"]


def test_few_targets_of_a_direct_hotspot_are_given_a_mediator(tool, tmp_path, report):
    contest, n = tool("contest"), Counter()
    shapes = "On a module", "On scattered genes", "Through a cis gene"
    for noise, seed in product(NOISES, SEEDS):
        contest.make(kind := f"eqtls-{noise}", tmp_path, seed)
        run_study(tmp_path, confidence={"permutations": 0})
        judge = contest.Judge(kind, tmp_path)
        signals, planted = judge.trans(), judge.truth.query("role == 'hotspot'")
        for shape, (_, targets) in zip(shapes, planted.groupby("snp", sort=False), strict=True):
            is_there = judge.study.linked(signals.snp, targets.snp[:1])[:, 0]
            n.update(
                (shape, path) for path in signals.path[is_there & signals.gene.isin(targets.gene)]
            )
    for shape in shapes:
        paths = "direct", "mediated", "unresolved"
        report(f"Hotspots: {shape}", ", ".join(f"{n[shape, path]} {path}" for path in paths))
        wrong = "direct" if shape == shapes[2] else "mediated"
        assert n[shape, wrong] <= 0.15 * sum(n[shape, path] for path in paths)


@pytest.mark.parametrize("rule", ["edges_per_gene", "fdr"])
def test_hidden_factors_give_no_arrows_and_few_false_edges(tool, tmp_path, rule, report):
    contest, n = tool("contest"), Counter()
    penalty = {"snp": {"by": "fdr", "value": 0.1}} if rule == "fdr" else {}
    for seed in SEEDS:
        contest.make("factors", tmp_path, seed)
        out = run_study(tmp_path, penalty=penalty)
        n.update(judged(contest, "factors", tmp_path))
        edges = table(out, "snp_edges").query("kind == 'trans'")
        has_effect = contest.Judge("factors", tmp_path).planted(edges, *EFFECTS)
        cancels = (edges.path == "cancelling").to_numpy()
        n.update(cancelling=cancels.sum(), cancelling_with_effect=has_effect[cancels].sum())
        stated, true = summary(out)["fdr"]["trans"]["rate"], 1 - has_effect[~cancels].mean()
        report(f"Factors, by {rule}, seed {seed}: trans rate", f"{stated:.2f}; truly {true:.2f}")
        assert stated >= true - 0.1
    rows = {
        "false credible trans edges": ("edges_without_effect", "trans_edges"),
        "cancelling edges with an effect": ("cancelling_with_effect", "cancelling"),
        "false total effects": ("totals_false", "totals"),
    }
    for label, (part, whole) in rows.items():
        report(f"Factors, by {rule}: {label}", share(n[part], n[whole]))
    report(f"Factors, by {rule}: arrows", n["arrows"])
    assert all(n[part] <= 0.12 * n[whole] for part, whole in rows.values()) and n["arrows"] <= 3
