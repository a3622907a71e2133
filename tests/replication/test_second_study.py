"""Whole runs with a second study: its slopes, its matching, its rates and its messages."""

import shutil

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from scipy import stats

from cggm import InputError
from cggm.pipeline.check import check
from cggm.settings.for_jobs import StudySettings
from cggm.settings.resolve import resolve
from cggm.study.prepared_study import Study
from tests.support.cytoscape_rules import import_graphml
from tests.support.helpers import analyse, clashes, summary, table
from tests.support.stages import draw, run_jobs
from tests.support.studies import write_study

SAMPLES, SNPS, GENES = 200, 300, 60
# Gene k has an effect from SNP 10k + 5, for k below 20. One of those SNPs is A/T.
RARE_AT, LOST, CHANGED = 25, 45, 5


class Cohorts:
    """Two cohorts. One pair of genes and one module are in both, and another only in the first."""

    def __init__(self, folder):
        self.folder, random = folder, np.random.default_rng(0)
        frequency = random.uniform(0.2, 0.8, SNPS)
        frequency[[0, 1, RARE_AT]] = 0.001, 0.001, 0.15
        self.calls = random.binomial(2, frequency, (2, SAMPLES, SNPS)).astype(float)
        self.y, factors = (
            random.standard_normal((2, SAMPLES, GENES)),
            random.standard_normal((3, SAMPLES, 1)),
        )
        self.y[:, :, :20] += 1.5 * self.calls[:, :, 5:205:10]
        self.y[1, :, CHANGED] -= 1.5 * self.calls[1, :, 10 * CHANGED + 5]
        self.y[:, :, 30:45] += factors[:2]
        self.y[0, :, 45:] += factors[2]
        self.y[:, :, 21] -= self.y[:, :, 20]
        self.y[0, :, 23] += self.y[0, :, 22]
        self.snps = pd.DataFrame(
            {
                "sid": [f"rs{k}" for k in range(SNPS)],
                "chromosome": np.where(np.arange(SNPS) < 150, "1", "2"),
                "bp_position": 3_000_000 * (1 + np.arange(SNPS)),
                "allele_1": "A",
                "allele_2": np.where(np.arange(SNPS) == RARE_AT, "T", "G"),
            }
        )
        places = self.snps.chromosome.to_numpy(), self.snps.bp_position.to_numpy()
        self.config = write_study(
            folder, self.calls[0], *places, self.y[0], np.arange(GENES) % 30 * 10 + 5
        )
        self.config |= {"filter": {"min_variance": 0}}
        self.config |= {"confidence": {"permutations": 5}, "penalty": {"network": {"value": 3}}}
        self.write("genotypes", self.calls[0], self.snps)
        self.expression = pd.read_csv(self.config["expression"], sep="\t", index_col=0)
        self.expression[:] = self.y[1].T
        analyse(self.config, folder / "out")

    def write(self, name, calls, snps):
        names = {"iid": [f"S{k:04}" for k in range(SAMPLES)]}  # other people, with the same IDs
        to_bed(self.folder / f"{name}.bed", calls.copy(), snps.to_dict("list") | names)

    def replicate(self, calls=None, snps=None, expression=None, **more):
        """Run only the second study's jobs, and return the outdir."""
        self.write(
            "second", self.calls[1] if calls is None else calls, self.snps if snps is None else snps
        )
        (self.expression if expression is None else expression).to_csv(
            self.folder / "second.tsv", sep="\t"
        )
        second = {
            "genotypes": str(self.folder / "second"),
            "expression": str(self.folder / "second.tsv"),
        }
        self.settings = self.config | {
            "replication": second | more,
            "outdir": str(self.folder / "out"),
        }
        jobs = "prepare_second", "replicate", "conditions", "interactions", "summary"
        return run_jobs(self.settings, self.folder / "out", *jobs)


@pytest.fixture(scope="module")
def cohorts(tmp_path_factory):
    return Cohorts(tmp_path_factory.mktemp("cohorts"))


@pytest.fixture(scope="module")
def plain(cohorts, tmp_path_factory):
    return shutil.copytree(cohorts.replicate(), tmp_path_factory.mktemp("plain") / "out")


def true_edges(edges):
    return edges[edges.snp.str[2:].astype(int) == 10 * edges.gene.str[1:].astype(int) + 5]


def test_slopes_are_plain_regressions_tested_in_the_first_direction(cohorts, plain):
    edges = table(plain, "replication_snp_edges")
    for edge in edges.itertuples():
        line = stats.linregress(
            cohorts.calls[1][:, int(edge.snp[2:])], cohorts.y[1][:, int(edge.gene[1:])]
        )
        one_sided = stats.t.sf(line.slope / line.stderr * np.sign(edge.first_slope), SAMPLES - 2)
        assert (edge.slope, edge.slope_se, edge.p_value) == pytest.approx(
            (line.slope, line.stderr, one_sided), rel=1e-5
        )
    true = true_edges(edges)
    assert len(true) == 20 and true.gene[~true.replicated].tolist() == [f"g{CHANGED:03}"]
    assert edges.gene[edges.difference_q_value <= 0.1].tolist() == [f"g{CHANGED:03}"]
    assert summary(plain)["replication"]["shared_individuals"] == 0


def test_only_the_module_that_is_in_both_is_preserved(plain):
    module, verdicts = (
        table(plain, "genes").module,
        table(plain, "replication_modules").set_index("module"),
    )
    assert verdicts.preserved[module[35]] and not verdicts.preserved[module[50]]


def test_only_the_network_edge_that_is_in_both_replicates(cohorts, plain):
    edges = table(plain, "replication_network_edges").set_index(["gene_a", "gene_b"])
    kept, lost = edges.loc["g020", "g021"], edges.loc["g022", "g023"]
    assert kept.replicated and not lost.replicated and lost.first_q_value < 1e-6
    marginal = np.corrcoef(cohorts.y[1][:, 20:22].T)[0, 1]
    assert kept.partial_correlation == pytest.approx(marginal, abs=0.03) and marginal < -0.6


def test_names_order_alleles_and_strands_change_nothing(cohorts, plain):
    random, snps, calls = np.random.default_rng(1), cohorts.snps.copy(), cohorts.calls[1].copy()
    swapped, flipped = random.random((2, SNPS)) < 0.5
    swapped[RARE_AT], flipped[RARE_AT] = False, True  # which reads just as a swap would
    alleles = snps[["allele_1", "allele_2"]].to_numpy()
    alleles[swapped], calls[:, swapped] = alleles[swapped, ::-1], 2 - calls[:, swapped]
    alleles[flipped] = np.vectorize(dict(zip("ACGT", "tgca", strict=True)).get)(alleles[flipped])
    snps[["allele_1", "allele_2"]] = alleles
    snps = snps.assign(sid="v" + snps.sid, chromosome="chr" + snps.chromosome)
    order = random.permutation(SNPS)
    out = cohorts.replicate(
        calls[:, order], snps.iloc[order], cohorts.expression[::-1].rename(str.upper)
    )
    for name in ("snp_edges", "network_edges", "modules", "untested"):
        pd.testing.assert_frame_equal(
            *(table(run, f"replication_{name}") for run in (out, plain)), rtol=1e-4
        )


def test_what_cannot_be_tested_is_listed_with_its_reason(cohorts):
    snps = cohorts.snps.copy()
    snps.loc[LOST + 20, "allele_2"] = "C"
    kept = np.arange(SNPS) != LOST
    out = cohorts.replicate(cohorts.calls[1][:, kept], snps[kept], cohorts.expression.drop("g010"))
    untested = table(out, "replication_untested").query("kind == 'snp_edge'")
    true = true_edges(untested.rename(columns={"source": "snp", "target": "gene"}))
    assert dict(zip(true.gene, true.reason, strict=True)) == {
        "g004": "SNP: not genotyped",
        "g006": "SNP: other alleles at that place",
        "g010": "gene: not measured",
    }
    assert len(untested) + len(table(out, "replication_snp_edges")) == summary(out)["snp_edges"]
    assert summary(out)["replication"]["credible"]["cis_edges"]["untested"] == 3


@pytest.mark.parametrize("renamed", [False, True])
def test_another_genome_build_is_noticed(cohorts, plain, renamed):
    snps = cohorts.snps.assign(
        bp_position=cohorts.snps.bp_position + 777, sid="v" * renamed + cohorts.snps.sid
    )
    out = cohorts.replicate(snps=snps)
    assert (
        sum(w.startswith("Second study") and "genome build" in w for w in summary(out)["warnings"])
        == 1
    )
    expected = 0 if renamed else len(table(plain, "replication_snp_edges"))
    assert len(table(out, "replication_snp_edges")) == expected


@pytest.mark.parametrize(("unit", "noise"), [(10, 0), (0.1, 0), (1, 2)])
def test_other_units_or_more_noise_are_no_difference(cohorts, unit, noise):
    added = noise * np.random.default_rng(2).standard_normal(cohorts.expression.shape)
    out = cohorts.replicate(expression=unit * cohorts.expression + added)
    different = table(out, "replication_snp_edges").query("difference_q_value <= 0.1")
    assert set(true_edges(different).gene) <= {f"g{CHANGED:03}"}


def test_more_noise_is_no_difference_after_each_gene_is_normalised(cohorts):
    noisy = cohorts.expression + 2 * np.random.default_rng(2).standard_normal((GENES, SAMPLES))
    out = cohorts.replicate(expression=noisy.div(noisy.std(axis=1), axis=0))
    different = table(out, "replication_snp_edges").query("difference_q_value <= 0.1")
    assert set(true_edges(different).gene) <= {f"g{CHANGED:03}"}
    assert summary(out)["replication"]["slope_ratio"] == pytest.approx(5**-0.5, abs=0.08)


@pytest.mark.parametrize("cause", ["an outlier", "a few genes"])
def test_a_module_is_not_preserved_by(cohorts, plain, cause):
    y = np.random.default_rng(3).standard_normal((GENES, SAMPLES))
    if cause == "an outlier":
        y[30:45, 0] += 12
    else:
        y[30:35] += 3 * y[0]
    out = cohorts.replicate(expression=0 * cohorts.expression + y)
    assert not table(out, "replication_modules").preserved.any()


def test_shared_individuals_are_known_by_their_genotypes(cohorts):
    calls = np.vstack([cohorts.calls[1][:150], cohorts.calls[0][:50]])
    found = summary(cohorts.replicate(calls))["replication"]
    assert found["shared_individuals"] == 50 and "no independent replication" in found["caveat"]


def test_a_copy_of_the_first_study_confirms_no_chance_edge(cohorts):
    first = pd.read_csv(cohorts.config["expression"], sep="\t", index_col=0)
    edges = table(cohorts.replicate(expression=first, genotypes=None), "replication_snp_edges")
    chance = edges.drop(true_edges(edges).index).query("first_q_value > 0.3")
    assert (
        true_edges(edges).replicated.sum() == 20
        and len(chance) > 20
        and not chance.replicated.any()
    )
    assert (edges.difference_q_value > 0.9).all()


def test_cytoscape_gets_the_verdicts_and_the_plot_is_clear(plain):
    draw(plain, "graphs")
    _, _, edges = import_graphml(plain / "combined.graphml")
    verdicts = {(a, b): data["replicated"] for a, b, data in edges if "replicated" in data}
    rows = [table(plain, f"replication_{name}_edges") for name in ("snp", "network")]
    assert verdicts == {
        (row[1], row[2]): row.replicated for part in rows for row in part.itertuples()
    }
    assert clashes(plain, "replication") == []


def test_mistakes_name_the_second_study(cohorts):
    mistakes = {
        "second.tsv has none of the fitted genes": {
            "expression": cohorts.expression.add_prefix("x", 0)
        },
        "give a replication.sample_map": {"expression": cohorts.expression.add_prefix("other")},
        "and replication.exclude_samples": {"exclude_samples": list(cohorts.expression)},
    }
    for words, change in mistakes.items():
        with pytest.raises(InputError, match=words) as refusal:
            cohorts.replicate(**change)
        text, usable = check(resolve(cohorts.settings), 1)
        assert not usable and text.endswith(f"ERROR: Second study: {refusal.value}")
    with pytest.raises(
        InputError, match="replication.genotypes is set but replication.expression is not"
    ):
        resolve(cohorts.config | {"replication": {"genotypes": cohorts.config["genotypes"]}})
    with pytest.raises(InputError, match="^replication.genotypes: "):
        cohorts.replicate(genotypes="absent")


@pytest.mark.parametrize("spelling", ["{}", "{}.bed", "{}/../genotypes"])
def test_the_first_studys_files_are_known_however_they_are_spelt(cohorts, spelling):
    (cohorts.folder / "genotypes").mkdir(exist_ok=True)
    first = cohorts.config | {"filter": {"exclude_samples": ["S0003"]}}
    second = {"expression": first["expression"]}
    unset = StudySettings.second(resolve(first | {"replication": second}))
    second["genotypes"] = spelling.format(first["genotypes"])
    assert StudySettings.second(resolve(first | {"replication": second})) == unset
    assert unset.genotypes == first["genotypes"]


@pytest.mark.parametrize("transposed", [False, True])
def test_the_second_study_may_lack_a_category_of_the_first(cohorts, tmp_path, transposed):
    index = np.arange(SAMPLES)
    covariates = pd.DataFrame(
        {"batch": index % 3, "site": index % 4, "plate": index % 5}, cohorts.expression.columns
    ).rename_axis("sample")
    covariates[["batch", "site"]].to_csv(tmp_path / "first.tsv", sep="\t")
    own = covariates[["site", "plate"]]
    (own.T if transposed else own).to_csv(tmp_path / "second.tsv", sep="\t")
    second = {"expression": cohorts.config["expression"], "covariates": tmp_path / "second.tsv"}
    settings = cohorts.config | {
        "covariates": tmp_path / "first.tsv",
        "adjust": {"categorical": ["batch", "site"]},
        "replication": second,
        "outdir": tmp_path / "out",
    }
    run_jobs(settings, tmp_path / "out", "prepare", "prepare_second")
    prepared = Study(tmp_path / "out/work/second").info
    assert prepared.covariates == ["site=1", "site=2", "site=3", "plate"]
    text, usable = check(resolve(settings), 1)
    assert any('["plate"]' in warning for warning in prepared.warnings)
    assert usable and "WARNING: Second study: To change a setting under adjust" in text


def test_signals_are_tested_whether_or_not_they_have_an_edge(cohorts, plain):
    signals, tested = table(plain, "signals"), table(plain, "replication_signals")
    assert (
        tested[["signal", "gene", "snp"]].to_numpy().tolist()
        == signals[["signal", "gene", "lead_snp"]].to_numpy().tolist()
    )
    true = true_edges(tested)
    for row in true.itertuples():
        line = stats.linregress(
            cohorts.calls[1][:, int(row.snp[2:])], cohorts.y[1][:, int(row.gene[1:])]
        )
        assert (row.slope, row.slope_se) == pytest.approx((line.slope, line.stderr), rel=1e-5)
    assert len(true) == 20 and true.gene[~true.replicated].tolist() == [f"g{CHANGED:03}"]
    assert tested.gene[tested.difference_q_value <= 0.1].tolist() == [f"g{CHANGED:03}"]


def test_a_signal_does_not_replicate_for_the_one_that_it_is_linked_to(tmp_path):
    random = np.random.default_rng(0)
    calls = random.binomial(2, 0.4, (600, 100)).astype(float)
    calls[:, 6] = np.where(random.random(600) < 0.6, calls[:, 5], calls[:, 6])
    y = random.standard_normal((600, 10))
    y[:, 0] += 2 * calls[:, 5] + calls[:, 6] * (np.arange(600) < 300)
    config = write_study(
        tmp_path, calls, np.ones(100, int), 10**5 * np.arange(1, 101), y, np.arange(5, 100, 10)
    )
    both = pd.read_csv(config["expression"], sep="\t", index_col=0)
    both.iloc[:, :300].to_csv(config["expression"], sep="\t")
    both.iloc[:, 300:].to_csv(tmp_path / "second.tsv", sep="\t")
    out = analyse(config | {"replication": {"expression": str(tmp_path / "second.tsv")}}, tmp_path)
    tested = table(out, "replication_signals").set_index("snp").loc[["sid6", "sid7"]]
    expected = np.linalg.lstsq(np.c_[calls[300:, 5:7], np.ones(300)], y[300:, 0], rcond=None)[0]
    np.testing.assert_allclose(tested.joint_slope, expected[:2], rtol=1e-5)
    assert tested.replicated.tolist() == [True, False] and tested.p_value.max() < 1e-10
