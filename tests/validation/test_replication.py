"""The verdicts of a second study, in simulated and in real pairs of studies."""

from collections import Counter

import numpy as np
import pytest

from cggm.thresholds import CREDIBLE
from tests.support.helpers import real, shared, summary, table
from tests.support.stages import run_stages
from tests.validation.bounds import at_least, at_most
from tests.validation.measures.real_studies import geuvadis, read_expression, shuffled, written
from tests.validation.measures.replication import measure
from tests.validation.table import share

pytestmark = pytest.mark.rates("A second study")

SEEDS = range(10)


@pytest.mark.parametrize("changed", [0, 0.5])
@pytest.mark.parametrize("in_both", [0, 0.5, 1])
def test_few_verdicts_are_false(in_both, changed, tmp_path, report):
    runs = [measure(tmp_path, seed, in_both, changed) for seed in SEEDS]
    n, name = sum(runs, Counter()), f"{in_both:.0%} shared, {changed:.0%} changed"
    replicated = n["replicated"] - n["falsely replicated"]
    different = n["different"] - n["falsely different"]
    report(f"{name}: replicated, but false", share(n["falsely replicated"], n["replicated"]))
    report(f"{name}: true ones replicated", share(replicated, n["in both"]))
    report(f"{name}: different, but false", share(n["falsely different"], n["different"]))
    if changed:
        report(f"{name}: changes found", share(different, n["changed"]))
        assert at_most(CREDIBLE, n["falsely different"], n["different"])
        assert at_least(0.8, different, n["changed"])
    else:  # the rate is then the share of studies in which anything differs
        assert at_most(CREDIBLE, sum(run["different"] > 0 for run in runs), len(runs))
    assert at_most(CREDIBLE, n["falsely replicated"], n["replicated"])
    assert at_least(0.94, replicated, n["in both"])


def replicated(found, kind, of="edges"):
    tally = found["credible"][f"{kind}_{of}"]
    return tally["replicated"], tally["tested"]


def in_ethanol(folder, shuffled_axis=None):
    expression = read_expression(shared("data", "yeast", "ethanol.tsv.gz"))
    if shuffled_axis is not None:
        expression = shuffled(expression, shuffled_axis, np.random.default_rng(0))
    second = {"expression": written(expression, folder / "second.tsv")}
    return run_stages(real("yeast", replication=second), folder / "out", 1)


def test_yeast_in_glucose_replicates_in_ethanol(tmp_path, report):
    out = in_ethanol(tmp_path)
    found = summary(out)["replication"]
    for kind in ("cis", "trans"):
        report(f"Yeast: {kind} edges replicated", share(*replicated(found, kind)))
        report(f"Yeast: {kind} signals replicated", share(*replicated(found, kind, "signals")))
    report("Yeast: modules preserved", share(found["preserved_modules"], found["modules"]))
    differing = table(out, "replication_snp_edges").query(f"difference_q_value <= {CREDIBLE}")
    hotspot = table(out, "hotspots").set_index("hotspot").loc[differing.hotspot.mode()[0]]
    place = f"chr{hotspot.chrom}:{hotspot.interval_start:,.0f}-{hotspot.interval_end:,.0f}"
    report("Yeast: the hotspot that differs most", place)
    assert at_least(0.9, *replicated(found, "cis")) and at_least(0.63, *replicated(found, "trans"))
    assert at_least(0.95, found["preserved_modules"], found["modules"])
    assert hotspot.chrom == "15" and hotspot.interval_start < 175_000 < hotspot.interval_end  # IRA2


def test_no_edge_replicates_in_shuffled_samples(tmp_path, report):
    found = summary(in_ethanol(tmp_path, shuffled_axis=1))["replication"]
    count, tested = np.add(replicated(found, "cis"), replicated(found, "trans"))
    report("Yeast, samples shuffled: edges replicated", share(count, tested))
    assert tested > 1000 and count <= 0.01 * tested


def test_no_module_is_preserved_in_shuffled_genes(tmp_path, report):
    found = summary(in_ethanol(tmp_path, shuffled_axis=0))["replication"]
    preserved, modules = found["preserved_modules"], found["modules"]
    report("Yeast, genes shuffled: modules preserved", share(preserved, modules))
    assert modules >= 10 and preserved <= 1


def test_halves_of_geuvadis_agree(tmp_path, report):
    config, counts = geuvadis(), []
    expression = read_expression(config["expression"])
    for seed in range(3):
        mixed = expression[np.random.default_rng(seed).permutation(expression.columns)]
        first, second = (written(mixed.iloc[:, k::2], tmp_path / f"{k}.tsv") for k in (0, 1))
        halves = {
            "expression": first,
            "replication": {"expression": second, "covariates": config["covariates"]},
        }
        out = run_stages(config | halves, tmp_path / "out", 1)
        cis = replicated(summary(out)["replication"], "cis")
        differ = (table(out, "replication_snp_edges").difference_q_value <= CREDIBLE).sum()
        report(f"GEUVADIS, split {seed}: cis edges replicated", f"{share(*cis)}; {differ} differ")
        counts.append((*cis, differ))
    count, tested, differ = np.sum(counts, 0)
    assert at_least(0.92, count, tested) and differ <= 0.02 * tested
