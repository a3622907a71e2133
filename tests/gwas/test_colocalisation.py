"""A run on a small study whose causes are known."""

import shutil

import pandas as pd
import pytest

from cggm import InputError
from cggm.settings.resolve import resolve
from tests.support.cytoscape_rules import import_cx2
from tests.support.gwas import CAUSES, chain_study, noisy_study
from tests.support.helpers import analyse, clashes, summary, table
from tests.support.stages import draw, run_jobs


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return chain_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def out(settings, tmp_path_factory):
    return analyse(settings, tmp_path_factory.mktemp("out"))


def test_each_signal_is_judged_with_its_direction(out):
    rows = table(out, "colocalisation").query("kind == 'cis'").set_index(["symbol", "lead_snp"])
    shared = rows[rows.pp_shared >= 0.8]
    assert shared.direction.to_dict() == {
        ("SHARED", "rs35"): -1,
        ("CARRIER", "rs105"): 1,
        ("TWO", "rs255"): 1,
        ("HIDDEN", "rs315"): 1,
    }
    assert shared.gwas_snp.tolist() == shared.index.get_level_values("lead_snp").tolist()
    others = rows.loc[[("DISTINCT", "rs175"), ("TWO", "rs230")]]
    assert (others.pp_distinct > 0.95).all() and others.direction.isna().all()


def test_shared_noise_hides_no_verdict(tmp_path):
    out = analyse(chain_study(tmp_path, make=noisy_study), tmp_path / "out")
    rows = table(out, "colocalisation").merge(table(out, "signals")[["signal", "p_value"]])
    rows = rows.query("kind == 'cis'").set_index("symbol")
    assert (rows.p_value[["SHARED", "DISTINCT"]] > 1e-3).all()
    assert rows.pp_shared["SHARED"] > 0.95 and rows.direction["SHARED"] == -1
    assert rows.pp_distinct["DISTINCT"] > 0.95


def test_a_hit_at_a_module_locus_gives_the_whole_chain(out):
    module = table(out, "genes").set_index("gene").module["g010"]
    row = table(out, "colocalisation").query(f"module == {module} & pp_shared >= 0.8").squeeze()
    assert (row.gwas_snp, row.mediators, row.direction) == ("rs105", "g001", 1)
    assert summary(out)["gwas"]["height"]["hits"] == 4

    overview = import_cx2(draw(out, "graphs") / "overview.cx2")
    labels = {node["id"]: node["v"]["label"] for node in overview["nodes"]}
    links = {(labels[e["s"]], e["v"]["interaction"], labels[e["t"]]) for e in overview["edges"]}
    moved = next(label for label in labels.values() if label.startswith(f"Module {module}:"))
    (locus,) = (a for a, interaction, b in links if (interaction, b) == ("snp-module", moved))
    assert links >= {
        (locus, "signal", "CARRIER"),
        ("CARRIER", "mediation", moved),
        ("CARRIER", "colocalisation", "height (GWAS)"),
        (moved, "colocalisation", "height (GWAS)"),
        ("HIDDEN", "colocalisation", "height (GWAS)"),
    }
    assert "DISTINCT" not in labels.values() and len(list(out.glob("loci/*.cx2"))) == 4
    assert clashes(out, "overview") == []


def test_too_few_variants_give_no_probability(settings, out, tmp_path):
    gwas = pd.read_csv(settings["gwas"]["height"], sep="\t")
    is_kept = (gwas.chromosome != 1) | (gwas.index % 5 == 0)
    gwas[is_kept & ~gwas.index.isin(range(165, 186))].to_csv(tmp_path / "few.csv")
    both = settings | {"gwas": settings["gwas"] | {"few": tmp_path / "few.csv"}}
    again = shutil.copytree(out, tmp_path / "out")
    rows = table(run_jobs(both, again, "read_gwas_2", "colocalise"), "colocalisation")
    untested = rows[rows.pp_shared.isna()]
    assert untested.pp_distinct.isna().all() and set(untested.gwas) == {"few"}
    assert untested.query("kind == 'cis'").set_index("symbol").problem.to_dict() == {
        "SHARED": "too few shared variants",
        "DISTINCT": "no shared variant closely linked to the lead SNP",
    }


def test_p_values_that_were_cut_off_give_no_probability(settings, out, tmp_path):
    gwas = pd.read_csv(settings["gwas"]["height"], sep="\t").drop(columns="standard_error")
    gwas.round({"p_value": 4}).to_csv(tmp_path / "cut.csv")
    again = shutil.copytree(out, tmp_path / "out")
    cut = settings | {"gwas": {"height": tmp_path / "cut.csv"}}
    rows = table(run_jobs(cut, again, "read_gwas_1", "colocalise"), "colocalisation")
    at_hits = rows[rows.symbol.isin(list(CAUSES))]
    assert len(at_hits) >= 6 and at_hits.problem.str.contains("cut off").all()
    assert not (rows.pp_shared > 0.1).any()


def test_a_study_without_signals_has_an_empty_table(settings, tmp_path):
    noise = pd.read_csv(settings["expression"], sep="\t", index_col=0)[25:]
    noise.to_csv(tmp_path / "noise.tsv", sep="\t")
    out = analyse(
        settings | {"expression": tmp_path / "noise.tsv", "interactions": "sex"}, tmp_path
    )
    assert table(out, "colocalisation").empty and table(out, "interactions").empty
    assert "nothing could be tested" in (draw(out) / "report.html").read_text()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("height.tsv", "a name for each file"),
        ({"height": "absent.tsv"}, "there is no file absent.tsv"),
        ({"height": ["a", "b"]}, "gwas.height is"),
    ],
)
def test_mistakes_in_the_setting(settings, given, words):
    with pytest.raises(InputError, match=words):
        resolve(settings | {"gwas": given})
