"""Module scores, their loci and their traits, in studies with planted pathways."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cggm.findings.genome_scan import GenomeScan
from cggm.findings.modules.eigengenes import find_eigengenes
from cggm.findings.modules.loci import ModuleTests, find_module_loci
from cggm.findings.modules.scan import assess_scan
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import thread_pool
from tests.support.cytoscape_rules import import_cx2, import_graphml
from tests.support.helpers import analyse, clashes, prepare, summary, table
from tests.support.stages import draw
from tests.support.studies import backcross, families, raw, two_populations, write_study

SAMPLES, SIZE, PATHWAYS = 300, 20, 4
MOVER, CLUSTER = 500, 1200  # the SNP that moves the first pathway; one with a few genes in cis
SPARSE = {"penalty": {"network": {"value": 3}, "snp": {"value": 0.1}}}


def pathways(random, count=PATHWAYS):
    """Each pathway's activity, and the expression of its genes."""
    activity = random.standard_normal((SAMPLES, count))
    return activity, random.standard_normal((SAMPLES, SIZE * count)) + activity.repeat(SIZE, 1)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("modules"), np.random.default_rng(0)
    calls = random.binomial(2, 0.4, (SAMPLES, 2000))
    chrom, position = 1 + np.arange(2000) // 200, 100_000 * (1 + np.arange(2000))
    (activity, y), age = pathways(random), random.standard_normal(SAMPLES)
    y[:, :SIZE] += 0.7 * calls[:, [MOVER]]
    y[:, SIZE : SIZE + 6] += 2 * calls[:, [CLUSTER]]
    y[:, ::7] *= -1
    homes = random.integers(2000, size=y.shape[1])
    homes[SIZE : SIZE + 6] = CLUSTER
    config = write_study(folder, calls, chrom, position, y + age[:, None], homes)
    people = pd.DataFrame({"age": age}, pd.Index([f"S{k:04}" for k in range(SAMPLES)], name="id"))
    people.to_csv(folder / "covariates.tsv", sep="\t")
    weight = pd.Series(activity[:, 0] + age + random.standard_normal(SAMPLES), people.index)
    traits = pd.DataFrame({"weight": weight[20:], "idle": weight * 0 + random.random(SAMPLES)})
    traits.to_csv(folder / "traits.tsv", sep="\t")
    return (
        config | SPARSE | {name: str(folder / f"{name}.tsv") for name in ("covariates", "traits")}
    )


@pytest.fixture(scope="module")
def out(config, tmp_path_factory):
    return analyse(config, tmp_path_factory.mktemp("out"))


def without_age(values, config):
    age = pd.read_csv(config["covariates"], sep="\t", index_col=0).age[values.index]
    design = np.column_stack([np.ones(len(age)), age])
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def credible_loci(study, modules):
    data, scores = UnitVectors.of(study), find_eigengenes(study, modules).scores
    with thread_pool(1) as pool:
        scan = GenomeScan(study, pool)
        tests = ModuleTests(study, data, scan, scan.testable(data.genes), modules, scores, 10**6)
        loci = find_module_loci(tests, 0)
    return loci[loci.q_value <= 0.1]


def first_module(out):
    return table(out, "genes").module[1]


@pytest.mark.parametrize("relatedness", [False, True])
def test_scores_are_first_singular_vectors_that_rise_with_the_mean(config, tmp_path, relatedness):
    out = analyse(config | {"traits": None, "adjust": {"relatedness": relatedness}}, tmp_path)
    scores, genes = table(out, "module_scores").set_index("sample"), table(out, "genes")
    expression = without_age(raw(config)[1], config).apply(stats.zscore).loc[scores.index]
    assert list(scores) == [f"module_{k + 1}" for k in range(genes.module.max())]
    for number, members in genes[genes.module > 0].groupby("module"):
        block, score = expression[members.gene], scores[f"module_{number}"]
        left, singular, _ = np.linalg.svd(block, full_matrices=False)
        expected = left[:, 0] * np.sign(left[:, 0] @ block.mean(axis=1)) * np.sqrt(SAMPLES)
        np.testing.assert_allclose(score, expected, atol=1e-4)
        np.testing.assert_allclose(members.membership, block.corrwith(score), atol=1e-5)
        share = table(out, "modules").variance_explained[number - 1]
        assert share == pytest.approx(singular[0] ** 2 / (singular**2).sum(), abs=1e-5)


def test_a_locus_has_the_slope_of_a_plain_regression(config, out):
    (locus,) = table(out, "module_loci").query("q_value <= 0.1").itertuples()
    assert (locus.snp, locus.module) == (f"sid{MOVER + 1}", first_module(out))
    score = table(out, "module_scores").set_index("sample")[f"module_{locus.module}"]
    line = stats.linregress(without_age(raw(config)[0][locus.snp], config)[score.index], score)
    assert locus.slope == pytest.approx(line.slope, rel=1e-4)
    assert locus.slope_se == pytest.approx(line.stderr, rel=0.01)
    assert summary(out)["module_loci"]["surest"] == [
        f"{locus.snp} (chr3:50.1 Mb) moves module {locus.module}"
    ]


@pytest.mark.parametrize("placed", [True, False])
def test_a_cluster_in_cis_is_no_module_locus(config, tmp_path, placed):
    study = prepare(config if placed else config | {"annotation": None}, tmp_path)
    modules = np.arange(SIZE * PATHWAYS) // SIZE + 1
    scores = find_eigengenes(study, modules).scores
    assert stats.linregress(raw(config)[0].iloc[:, CLUSTER], scores[1]).pvalue < 1e-7
    assert credible_loci(study, modules).snp.tolist() == [f"sid{MOVER + 1}"]


def test_a_module_on_one_chromosome_may_be_cis_to_a_snp_without_a_position(config, tmp_path):
    for ending in ("bed", "fam"):
        shutil.copy(f"{config['genotypes']}.{ending}", tmp_path)
    (tmp_path / "genotypes.bim").write_text("".join(f"0 sid{k + 1} 0 0 A C\n" for k in range(2000)))
    study = prepare(config | {"genotypes": str(tmp_path / "genotypes")}, tmp_path)
    modules = np.repeat([1, 2, 0], [SIZE, 6, SIZE * (PATHWAYS - 1) - 6])
    assert credible_loci(study, modules).snp.tolist() == [f"sid{MOVER + 1}"]


def mixed_pattern(folder, effects, samples=SAMPLES):
    """A study in which one SNP moves the first pathway's genes by these amounts."""
    random = np.random.default_rng(0)
    calls, chrom, position, _ = two_populations(random, samples, 600)
    y = random.standard_normal((samples, 4)).repeat(SIZE, 1) * 2 + random.standard_normal(
        (samples, 4 * SIZE)
    )
    y[:, :SIZE] += calls[:, [30]] * np.array(effects)
    return write_study(folder, calls, chrom, position, y, random.integers(100, 600, 4 * SIZE))


@pytest.mark.parametrize(
    ("effects", "found"), [([0.25, -0.25] * 10, [("sid31", "joint")]), ([5] + [0] * 19, [])]
)
def test_many_small_effects_in_any_pattern_are_a_locus_but_one_large_is_not(
    tmp_path, effects, found
):
    loci = credible_loci(
        prepare(mixed_pattern(tmp_path, effects), tmp_path), np.arange(4 * SIZE) // SIZE + 1
    )
    assert list(zip(loci.snp, loci.test, strict=True)) == found


@pytest.mark.parametrize("holds", [True, False])
def test_a_joint_locus_is_replicated_by_its_pattern(tmp_path, holds):
    effects = np.tile([0.3, -0.3] * 10, (600, 1)) * (holds | (np.arange(600) < 300))[:, None]
    config = mixed_pattern(tmp_path, effects, 600) | SPARSE
    both = pd.read_csv(config["expression"], sep="\t", index_col=0)
    both.iloc[:, :300].to_csv(config["expression"], sep="\t")
    both.iloc[:, 300:].to_csv(tmp_path / "second.tsv", sep="\t")
    out = analyse(config | {"replication": {"expression": str(tmp_path / "second.tsv")}}, tmp_path)
    locus = table(out, "replication_module_loci").iloc[0]
    assert (locus.snp, locus.test, locus.replicated) == ("sid31", "joint", holds)


@pytest.mark.parametrize("null_snps", [240, 60])
def test_chance_gives_as_many_loci_as_the_scan_expects(tmp_path, monkeypatch, null_snps):
    """Heavy-tailed scores, and SNPs in linkage, so that Bonferroni's count would not do."""
    monkeypatch.setattr("cggm.findings.modules.scan._MIN_NULL_SNPS", null_snps)
    monkeypatch.setattr("cggm.findings.modules.scan._NULL_PRODUCTS", 0)
    monkeypatch.setattr("cggm.findings.modules.scan._RUN_SNPS", 30)
    random = np.random.default_rng(0)
    calls, chrom, position = backcross(random, 100)
    study = prepare(
        write_study(tmp_path, calls, chrom, position, random.standard_t(4, (100, 1500))), tmp_path
    )
    data = UnitVectors.of(study)
    with thread_pool(1) as pool:
        modules, found = (
            dict(enumerate(data.genes[:, None])),
            {"i": [], "module": [], "explained": []},
        )
        scan = assess_scan(
            study, GenomeScan(study, pool), modules, pd.DataFrame(found), data.dof, 0
        )
    best = np.abs(data.genes @ data.snps(np.arange(study.info.snps)).T).max(1)
    p_values = 2 * stats.t.sf(best * np.sqrt(98 / (1 - best**2)), 98)
    expected = np.array([scan.chance_loci(k, p) for k, p in enumerate(p_values)])
    assert 0.06 < np.mean(expected <= 0.1) < 0.12 and np.mean(expected <= 0.01) < 0.017


@pytest.mark.parametrize("relatedness", [False, True])
def test_modules_that_follow_ancestry_have_no_locus(tmp_path, relatedness):
    random = np.random.default_rng(0)
    calls, chrom, position, population = two_populations(random, SAMPLES)
    y = pathways(random)[1]
    y[:, : 2 * SIZE] += 1.5 * population[:, None]
    config = write_study(tmp_path, calls, chrom, position, y) | SPARSE
    out = analyse(config | {"adjust": {"relatedness": relatedness}}, tmp_path / "out")
    assert not (table(out, "module_loci").q_value <= 0.1).any()


def test_only_true_modules_are_more_than_noise(tmp_path):
    random = np.random.default_rng(0)
    y = np.hstack([pathways(random, 1)[1], random.standard_t(4, (SAMPLES, 200))])
    config = write_study(tmp_path, *two_populations(random, SAMPLES, 50)[:3], y)
    out = analyse(config, tmp_path / "out")
    modules = table(out, "modules")
    assert len(modules) > 5 and summary(out)["credible_modules"] == 1
    assert modules.module[modules.q_value <= 0.1].tolist() == [first_module(out)]


def test_traits_have_partial_correlations_among_those_measured(config, out):
    pairs = table(out, "module_traits")
    assert len(pairs) == 2 * (table(out, "modules").genes >= 5).sum()
    np.testing.assert_allclose(pairs.q_value, stats.false_discovery_control(pairs.p_value))
    best = pairs.iloc[0]
    weight = pd.read_csv(config["traits"], sep="\t", index_col=0).weight.dropna()
    normal = pd.Series(stats.norm.ppf((weight.rank() - 0.5) / len(weight)), weight.index)
    score = table(out, "module_scores").set_index("sample")[f"module_{best.module}"][weight.index]
    assert (best.module, best.trait) == (first_module(out), "weight")
    expected = without_age(score, config).corr(without_age(normal, config))
    assert best.correlation == pytest.approx(expected, abs=1e-6)


def test_the_overview_and_the_credible_files_tell_the_story(out):
    draw(out, "graphs")
    snp, module = f"sid{MOVER + 1}", f"module {first_module(out)}"
    overview = import_cx2(out / "overview.cx2")
    names = {node["id"]: node["v"]["name"] for node in overview["nodes"]}
    links = {(names[edge["s"]], names[edge["t"]]) for edge in overview["edges"]}
    assert {(snp, module), (module, "weight")} <= links and len(links) < 4
    _, nodes, edges = import_graphml(out / "credible.graphml")
    assert [edge[:2] for edge in edges if edge[2]["interaction"] == "snp-module"] == [(snp, module)]
    assert nodes[module]["type"] == "module" and nodes[snp]["position"] == 50_100_000
    assert clashes(out, "overview", "module_traits") == []


def test_a_module_and_a_trait_that_only_share_ancestry_are_not_related(tmp_path):
    random = np.random.default_rng(0)
    calls, chrom, position, population = two_populations(random, SAMPLES)
    y = pathways(random)[1]
    y[:, :SIZE] += population[:, None]
    config = write_study(tmp_path, calls, chrom, position, y) | SPARSE
    height = pd.Series(0.6 * population + random.standard_normal(SAMPLES), raw(config)[1].index)
    height.rename("height").rename_axis("id").to_csv(tmp_path / "traits.tsv", sep="\t")
    config |= {"traits": str(tmp_path / "traits.tsv"), "adjust": {"relatedness": False}}
    out = analyse(config, tmp_path / "out")
    score = table(out, "module_scores")[f"module_{first_module(out)}"]
    assert (
        stats.pearsonr(score, height).pvalue < 1e-3
        and table(out, "module_traits").q_value.min() > 0.1
    )


def test_heritable_traits_among_relatives_follow_no_module(tmp_path):
    """Most traits are not heritable, so their median heritability would not do."""
    config, random = (
        families(tmp_path, count=10, size=25, snps=600, genes=10),
        np.random.default_rng(1),
    )
    names, family = raw(config)[1].index, np.arange(250) // 25
    activity = 2 * random.standard_normal((10, 6))[family] + random.standard_normal((250, 6))
    y = activity.repeat(8, 1) + random.standard_normal((250, 48))
    pd.DataFrame(y, names).add_prefix("g").T.rename_axis("gene").to_csv(
        config["expression"], sep="\t"
    )
    traits = random.standard_normal((250, 5))
    traits[:, :2] += 3 * random.standard_normal((10, 2))[family]
    pd.DataFrame(traits, names.rename("id")).add_prefix("t").to_csv(
        tmp_path / "traits.tsv", sep="\t"
    )
    config |= SPARSE | {"traits": str(tmp_path / "traits.tsv"), "adjust": {"relatedness": True}}
    pairs = table(analyse(config, tmp_path / "out"), "module_traits")
    assert len(pairs) >= 20 and pairs.p_value.min() > 1e-3


def test_the_probes_of_one_gene_are_no_locus_and_no_hotspot(tmp_path):
    random = np.random.default_rng(0)
    calls, chrom, position, _ = two_populations(random, SAMPLES, 600)
    y, homes = pathways(random)[1], random.integers(100, 600, SIZE * PATHWAYS)
    y[:, :3] = y[:, [0]] + 3 * calls[:, [30]] + 0.3 * random.standard_normal((SAMPLES, 3))
    homes[:3] = homes[0]
    out = analyse(write_study(tmp_path, calls, chrom, position, y, homes), tmp_path / "out")
    assert table(out, "signals").query("lead_snp == 'sid31'").gene.tolist() == [
        "g000",
        "g001",
        "g002",
    ]
    assert summary(out)["credible_hotspots"] == summary(out)["module_loci"]["loci"] == 0
