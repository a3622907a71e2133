"""The scan of the differences between two conditions in the same individuals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support.cohorts import cohort
from tests.support.helpers import analyse, summary, table

# In the second condition, one effect is new in cis, one is new in trans, and one is lost.
CHANGED = {("g000", "rs6"), ("g001", "rs200"), ("g002", "rs25")}


def conditions():
    study, random = cohort(samples=200, genes=30), np.random.default_rng(1)
    second = study.expression + 0.7 * random.standard_normal(study.expression.shape)
    second[:3] += study.calls[:, [6, 200, 25]].T * [[1], [1], [-1.5]]
    return study, second


def scan(folder, study, second, own=None, first_samples=None, **settings):
    settings |= study.write(folder) | {"cis_window": 10**6}
    study.expression.iloc[:, :first_samples].to_csv(settings["expression"], sep="\t")
    second.to_csv(folder / "second.tsv", sep="\t")
    settings |= {"replication": {"expression": folder / "second.tsv"} | (own or {})}
    out = analyse(settings, folder / "out")
    rows = table(out, "interactions").query("q_value <= 0.01").set_index(["gene", "snp"])
    return rows, summary(out)["interactions"]["conditions"]


def test_it_finds_what_is_new_or_lost_among_those_who_are_in_both(tmp_path):
    study, second = conditions()
    rows, counts = scan(tmp_path, study, second.iloc[::-1, 20:], first_samples=180)
    assert set(rows.index) == CHANGED and set(rows.covariate) == {"replication"}
    assert rows.signal.sort_index().notna().tolist() == [False, False, True]
    assert (counts["individuals"], counts["scale"]) == (160, 1)
    difference = (second - study.expression).loc["g001"][20:-20]
    line = stats.linregress(study.calls[20:-20, 200], difference)
    found = rows.loc[("g001", "rs200"), ["slope", "slope_se", "p_value"]].tolist()
    assert found == pytest.approx([line.slope, line.stderr, line.pvalue], rel=1e-4)


def test_gaps_in_one_condition_are_no_difference(tmp_path):
    study, random = cohort(samples=400, genes=30), np.random.default_rng(1)
    study.expression += 3 * study.calls.T[5::10]
    second = study.expression + 0.3 * random.standard_normal(study.expression.shape)
    second[:15] = second[:15].mask(random.random((15, 400)) < 0.07)
    second.iloc[0] += 0.5 * study.calls[:, 200]
    rows, _ = scan(tmp_path, study, second)
    assert set(rows.index) == {("g000", "rs200")}


def test_other_units_are_no_difference(tmp_path):
    study, second = conditions()
    rows, counts = scan(tmp_path, study, 10 * second, adjust={"relatedness": True})
    assert set(rows.index) == CHANGED and counts["scale"] == pytest.approx(10, rel=0.05)


def test_the_second_studys_own_covariates_and_replicates_are_allowed_for(tmp_path):
    study, second = conditions()
    people, batch = second.columns, study.calls[:, 250] + np.arange(200) % 2
    second = pd.concat([(second + 3 * batch).add_suffix(copy) for copy in "ab"], axis=1)
    pairs = pd.DataFrame({"genotype_id": [*people, *people], "expression_id": second.columns})
    pairs.to_csv(tmp_path / "map.csv", index=False)
    pd.DataFrame({"sample": people, "batch": batch + 0.5}).to_csv(tmp_path / "b.csv", index=False)
    own = {"sample_map": tmp_path / "map.csv", "covariates": tmp_path / "b.csv"}
    rows, counts = scan(tmp_path, study, second, own)
    assert set(rows.index) == CHANGED and counts["individuals"] == 200


@pytest.mark.parametrize("samples", [slice(75), slice(75, None)], ids=["a copy", "other people"])
def test_there_is_no_scan_without_differences(tmp_path, samples):
    study = cohort()
    rows, counts = scan(tmp_path, study, study.expression.iloc[:, samples], first_samples=75)
    assert rows.empty and counts is None
