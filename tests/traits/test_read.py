"""Reading traits: every layout, and every column that will not do."""

import numpy as np
import pandas as pd
import pytest

from cggm import InputError
from cggm.settings.for_jobs import TableSettings
from cggm.study.prepared_study import Study
from cggm.traits.adjust import adjust_traits
from cggm.traits.load import load_traits
from tests.support.helpers import analyse, inputs, summary, table
from tests.support.stages import run_jobs


@pytest.fixture(scope="module")
def traits(small):
    random, ids = np.random.default_rng(0), [f"S{k + 1:04}" for k in range(61)]
    signal = small.Y / small.Y.std(0) + 0.3 * random.standard_normal(small.Y.shape)
    columns = {
        "weight": signal[:, 0].round(3),
        "ill": np.where(signal[:, 5] > 0, "case", "Control"),
    }
    found = pd.DataFrame(columns, pd.Index(ids, name="sample"))
    return found.mask(random.random(found.shape) < 0.1)[3:]


def run(clean, tmp_path, text, **changes):
    (tmp_path / "t.txt").write_text(text)
    return analyse(inputs(clean, traits=str(tmp_path / "t.txt"), **changes), tmp_path / "out")


@pytest.fixture(scope="module")
def plain(clean, traits, tmp_path_factory):
    return run(clean, tmp_path_factory.mktemp("plain"), traits.to_csv(sep="\t"))


def test_a_case_counts_above_a_control(plain):
    edges = table(plain, "trait_edges").set_index(["gene", "trait"])
    assert edges.slope["G00001", "weight"] > 0 and edges.slope["G00006", "ill"] > 0
    assert table(plain, "traits").higher_level.fillna("").tolist() == ["", "case"]
    assert summary(plain)["warnings"] == [] and summary(plain)["traits"]["check"] is None


def as_plink(traits):
    coded = traits.assign(ill=traits.ill.map({"Control": 1, "case": 2}).fillna(0)).fillna(-9)
    coded = coded.map("{:g}".format).rename_axis("IID").reset_index()
    return coded.set_axis(pd.Index(["0"] * len(coded), name="FID")).to_csv(sep=" ")


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: t.T.to_csv(na_rep="NA"),
        lambda t: t[::-1].to_csv(sep=";", decimal=","),
        lambda t: t.assign(ill=t.ill.map({"Control": 0, "case": 1})).to_csv(),
        lambda t: t.assign(ill=t.ill.mask(t.weight > 0, t.ill.str.upper())).to_csv(),
        lambda t: t.assign(ill=t.ill.map({"Control": "no asthma", "case": "asthma"})).to_csv(),
        lambda t: t.assign(weight=(t.weight + 20).fillna(-9)).to_csv(),
        as_plink,
    ],
)
def test_every_spelling_gives_the_same_traits(traits, plain, tmp_path, spell):
    def adjusted(text):
        (path := tmp_path / "t.txt").write_text(text)
        study = Study(plain / "work/study")
        return adjust_traits(load_traits(str(path), TableSettings(), study), study, str(path))

    found, wanted = adjusted(spell(traits)), adjusted(traits.to_csv(sep="\t"))
    assert found.names == wanted.names == ["weight", "ill"]
    np.testing.assert_array_equal(found.individuals, wanted.individuals)
    np.testing.assert_allclose(found.traits, wanted.traits, atol=1e-12)


def test_other_columns_are_skipped_with_a_reason(clean, traits, plain, tmp_path):
    count, batch = len(traits), pd.read_csv(clean / "covariates.tsv", sep="\t", index_col=0).batch
    others = {
        "site": (np.array(["a", "b", "c"])[np.arange(count) % 3], "it has 'a', 'b', 'c'"),
        "level": (["<0.5", *range(count - 1)], "'<0.5' is not a number, at"),
        "same": (7, "constant"),
        "rare": (np.arange(count) < 2, "only 2 values differ"),
        "sparse": (np.r_[1:5, [np.nan] * (count - 4)], "only 4 values"),
        "run": (batch, "explained entirely by the covariates"),
    }
    columns = {name: values for name, (values, _) in others.items()}
    out = run(clean, tmp_path, traits.assign(**columns).to_csv())
    reasons = table(out, "traits").set_index("trait").skipped.dropna()
    assert set(reasons.index) == set(others) and "line 2, column 5 (level)" in reasons["level"]
    assert all(others[name][1] in reason for name, reason in reasons.items())
    assert "skipped 6 of its columns" in summary(out)["warnings"][0]
    pd.testing.assert_frame_equal(table(out, "trait_edges"), table(plain, "trait_edges"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda t: t.rename(index=lambda name: name + "x"),
            "no sample of the study is in this trait",
        ),
        (lambda t: t[:8], "only 8 of the 61 fitted samples"),
        (lambda t: t.assign(weight=1, ill="x"), "no trait can be fitted.*weight: constant"),
        (lambda t: t.set_axis(["a", "a"], axis=1), "two traits are called 'a'"),
        (lambda t: pd.concat([t, t[:1]]), "line 60: sample 'S0004' is repeated"),
    ],
)
def test_mistakes_are_named(clean, traits, tmp_path, spoil, message):
    with pytest.raises(InputError, match=f"t.txt.*{message}"):
        (tmp_path / "t.txt").write_text(spoil(traits).to_csv())
        run_jobs(inputs(clean, traits=str(tmp_path / "t.txt")), tmp_path, "prepare", "traits")


@pytest.mark.parametrize(
    ("penalty", "edges"),
    [
        ({"trait": {"by": "edges_per_trait", "value": 4}}, 8),
        ({"trait": {"by": "lambda", "value": 9}}, 0),
        ({"trait": {"by": "edges", "value": 3}, "snp": {"by": "edges", "value": 0}}, 3),
    ],
)
def test_other_rules(clean, traits, tmp_path, penalty, edges):
    out = run(clean, tmp_path, traits.to_csv(), penalty=penalty)
    assert len(table(out, "trait_edges")) == edges
    totals = table(out, "snp_traits")
    assert totals.total.any() == (edges == 8) and totals.signal_total.any() == (edges > 0)
