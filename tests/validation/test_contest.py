"""Against the ordinary pipeline, which scans each gene alone with hidden factors removed."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cggm.thresholds import CREDIBLE
from tests.support.helpers import find_signals, prepare, real, shared
from tests.validation.bounds import at_most
from tests.validation.measures.real_studies import geuvadis, read_expression, shuffled, written
from tests.validation.measures.shared_studies import run_study
from tests.validation.table import share

pytestmark = pytest.mark.rates("Against the ordinary pipeline")

NOISES, SEEDS = ("yeast", "geuvadis", "liver"), range(3)


def totals(contest, kind, folder):
    counts = Counter()
    for seed in SEEDS:
        contest.make(kind, folder, seed)
        run_study(folder, confidence={"permutations": 0})  # no signal or locus depends on them
        counts.update(contest.judge(kind, folder))
    return counts


def test_more_planted_effects_are_found(tool, tmp_path, report):
    by_noise = pd.DataFrame({k: totals(tool("contest"), f"eqtls-{k}", tmp_path) for k in NOISES})
    by_noise["all"] = total = by_noise.sum(axis=1)
    for kind, least_ratio in (("cis", 1.03), ("trans", 1.08)):
        for noise, n in by_noise.items():
            ours, theirs = (
                f"{n[k]} true, {n[f'{k}_false']} false" for k in (kind, f"ordinary_{kind}")
            )
            report(f"{noise}, {kind}", f"{ours}; the pipeline has {theirs}")
        assert (by_noise.loc[kind] >= by_noise.loc[f"ordinary_{kind}"]).all()
        assert total[kind] >= least_ratio * total[f"ordinary_{kind}"]
        assert total[f"{kind}_false"] <= 0.12 * (total[kind] + total[f"{kind}_false"])


def test_weak_hotspots_are_found(tool, tmp_path, report):
    n = sum((totals(tool("contest"), f"hotspots-{k}", tmp_path) for k in NOISES), Counter())
    report("Weak hotspots", f"{share(n['found'], n['planted'])}; {n['false']} false")
    assert n["found"] >= 32 and n["false"] <= 0.15 * (n["found"] + n["false"])


def signals_of(config, folder):
    study = prepare(config, folder)
    return find_signals(study, study.info.linkage.window, 0, 1)


@pytest.mark.parametrize(("covariates", "least"), [(53, 360), (3, 325)])
def test_geuvadis_has_many_cis_genes_and_none_when_shuffled(covariates, least, tmp_path, report):
    config, counts = geuvadis(), []
    tables = {"covariates": read_expression(config["covariates"]).T[:covariates]}
    tables["expression"] = read_expression(config["expression"])[tables["covariates"].columns]
    for seed in range(4):
        for name, values in tables.items():  # the covariates stay with their expression
            values = shuffled(values, 1, np.random.default_rng(seed)) if seed else values
            config[name] = written(values, tmp_path / f"{name}.tsv")
        counts.append(int((signals_of(config, tmp_path).cis_genes.q_value <= 0.05).sum()))
    report(f"GEUVADIS, {covariates} covariates", f"{counts[0]}; shuffled {counts[1:]}")
    assert counts[0] >= least and max(counts[1:]) <= 2


class Halves:
    """Two sets of expression with one fileset, in folders that the ordinary pipeline reads."""

    def __init__(self, ordinary, name, tables, folder, window):
        self.ordinary, self.studies, self.configs = ordinary, [], []
        for k, values in enumerate(tables):
            (own := folder / str(k)).mkdir(parents=True)
            for file in ("genotypes.bed", "genotypes.bim", "genotypes.fam", "genes.tsv"):
                (own / file).symlink_to(shared("data", name, file))
            self.configs.append(real(name, expression=written(values, own / "expression.tsv")))
            self.studies.append(ordinary.Study(own, window))

    def held(self, first, pairs):
        """How many pairs have the same sign in the other set, at p < 0.05."""
        r = []
        for study in self.studies[first], self.studies[1 - first]:
            i, j = (
                study.snps.index.get_indexer(pairs.snp),
                study.genes.index.get_indexer(pairs.gene),
            )
            r.append((study.x[:, i] * study.y[:, j]).sum(0) * (i >= 0) * (j >= 0))
        t = stats.t.isf(0.025, dof := len(study.y) - 2)
        return int((np.sign(r[0]) * r[1] > t / np.sqrt(t**2 + dof)).sum())

    def contest(self, first, folder):
        found, theirs = (
            signals_of(self.configs[first], folder),
            self.ordinary.ordinary(self.studies[first]),
        )
        cis = found.cis_genes[found.cis_genes.q_value <= CREDIBLE]
        home = self.studies[first].genes.chrom.reindex(found.signals.gene).to_numpy()
        trans = found.signals[pd.to_numeric(found.signals.chrom) != home].drop_duplicates(
            ["gene", "chrom"]
        )
        ours = (pairs.rename(columns={"lead_snp": "snp"}) for pairs in (cis, trans))
        counts = Counter()
        for kind, *both in zip(("cis", "trans"), ours, theirs, strict=True):
            for who, pairs in zip(("cggm", "pipeline"), both, strict=True):
                counts.update(
                    {(kind, who, "found"): len(pairs), (kind, who): self.held(first, pairs)}
                )
        return counts


def more_hold(counts, name, kind, report):
    for who in ("cggm", "pipeline"):
        report(f"{name}, {kind}: {who}", share(counts[kind, who], counts[kind, who, "found"]))
    return counts[kind, "cggm"] > counts[kind, "pipeline"]


def test_more_genes_hold_in_the_other_half_of_geuvadis(tool, tmp_path, report):
    values = read_expression(shared("data", "geuvadis_chr22", "expression.tsv.gz"))
    order = np.random.default_rng(0).permutation(values.shape[1])
    ranks = [values.iloc[:, half].rank(axis=1) for half in np.array_split(order, 2)]
    scores = [((half - 0.5) / half.shape[1]).map(stats.norm.ppf) for half in ranks]
    halves = Halves(tool("ordinary"), "geuvadis_chr22", scores, tmp_path, 10**6)
    counts = halves.contest(0, tmp_path) + halves.contest(1, tmp_path)
    assert more_hold(counts, "Halves of GEUVADIS", "cis", report)


def test_more_of_yeast_holds_in_ethanol(tool, tmp_path, report):
    files = "expression.tsv.gz", "ethanol.tsv.gz"
    tables = [read_expression(shared("data", "yeast", file)) for file in files]
    counts = Halves(tool("ordinary"), "yeast", tables, tmp_path, 130_000).contest(0, tmp_path)
    cis, trans = (more_hold(counts, "Yeast in ethanol", kind, report) for kind in ("cis", "trans"))
    assert cis and trans


def test_shuffled_yeast_seldom_has_a_signal(tmp_path, report):
    config, kinds, seeds = real("yeast"), Counter(), range(10)
    expression = read_expression(config["expression"])
    for seed in seeds:
        mixed = written(shuffled(expression, 1, np.random.default_rng(seed)), tmp_path / "y.tsv")
        kinds.update(set(signals_of(config | {"expression": mixed}, tmp_path).signals.kind))
    for kind in ("cis", "trans"):
        report(f"Shuffled yeast: studies with a {kind} signal", share(kinds[kind], len(seeds)))
        assert at_most(CREDIBLE, kinds[kind], len(seeds))
