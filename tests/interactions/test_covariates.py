"""Interactions with a category and with a quantity, in a study where they are known."""

import numpy as np
import pandas as pd
import pytest

from cggm import InputError
from cggm.pipeline import jobs
from cggm.pipeline.check import check
from cggm.pipeline.job import Workplace
from cggm.settings.resolve import resolve
from cggm.study.prepared_study import Study
from tests.support.cohorts import cohort
from tests.support.helpers import analyse, summary, table

SAMPLES = 400
STUDY, RANDOM = cohort(samples=SAMPLES, genes=24), np.random.default_rng(1)
COVARIATES = pd.DataFrame(
    {
        "sex": RANDOM.choice(["F", "M"], SAMPLES),
        "age": RANDOM.uniform(20, 70, SAMPLES),
        "site": RANDOM.choice(["x", "y", "z", None], SAMPLES, p=[0.3, 0.3, 0.3, 0.1]),
        "same": "yes",
    },
    STUDY.expression.columns,
)
IS_MALE, CALLS = 1.0 * (COVARIATES.sex == "M").to_numpy(), STUDY.calls.T
CALLS[36] = np.where(RANDOM.random(SAMPLES) < 0.6, CALLS[35], CALLS[36])
STUDY.expression.iloc[0] += CALLS[5] * IS_MALE
STUDY.expression.iloc[1] -= 0.03 * CALLS[15] * (COVARIATES.age - 45)
STUDY.expression.iloc[2] += 1.5 * CALLS[25] * (COVARIATES.site == "y")
STUDY.expression.iloc[3] += CALLS[36] * (1 + 1.5 * IS_MALE)  # beside its signal at 35
STUDY.expression[12:] += 1.5 * RANDOM.standard_normal(SAMPLES) + 2 * CALLS[42] * IS_MALE


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    COVARIATES.to_csv(folder / "covariates.csv", index_label="sample")
    named = {"covariates": folder / "covariates.csv", "interactions": ["sex", "age", "site"]}
    return STUDY.write(folder) | named | {"cis_window": 10**6}


@pytest.fixture(scope="module")
def out(settings, tmp_path_factory):
    return analyse(settings, tmp_path_factory.mktemp("out"))


def test_only_the_planted_ones_are_sure(out):
    rows = table(out, "interactions").query(
        "q_value <= 0.01 & kind == 'cis' & level != 'x' & level != 'z'"
    )
    assert set(zip(rows.covariate, rows.level.fillna(""), rows.gene, rows.snp, strict=True)) == {
        ("sex", "M", "g000", "rs5"),
        ("sex", "M", "g003", "rs36"),
        ("age", "", "g001", "rs15"),
        ("site", "y", "g002", "rs25"),
    }
    locus = table(out, "interactions").query("kind == 'module' & snp == 'rs42'").iloc[0]
    assert locus.covariate == "sex" and locus.slope > 0 and locus.q_value < 1e-4
    assert summary(out)["interactions"]["covariates"]["sex"]["modules"] >= 1


def test_the_slope_is_that_of_the_plain_regression(out):
    rows = table(out, "interactions").set_index(["covariate", "gene"]).sort_index()
    sites = pd.get_dummies(COVARIATES.site, dummy_na=True).to_numpy(float)
    for name, gene, context in (("sex", 0, IS_MALE), ("age", 1, COVARIATES.age)):
        snp = CALLS[10 * gene + 5]
        design = np.c_[snp * context, snp, IS_MALE, COVARIATES.age, sites]
        expected = np.linalg.lstsq(design, STUDY.expression.iloc[gene], rcond=None)[0][0]
        assert rows.slope[name, f"g{gene:03}"].item() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("relatedness", [False, True])
def test_gaps_in_one_group_are_no_interaction(tmp_path, relatedness):
    study = cohort(samples=SAMPLES, genes=30)
    calls, is_case = study.calls.T, np.arange(SAMPLES) < 80
    study.expression[:18] += 2 * calls[5:185:10]
    study.expression[18:] += np.random.default_rng(2).standard_normal(SAMPLES) + 3 * calls[242]
    study.expression.iloc[:12, :38] = np.nan
    study.expression.iloc[18:, 40:58] = study.expression.iloc[18:22, 58:78] = np.nan
    pd.Series(1 * is_case, COVARIATES.index, name="case").to_csv(tmp_path / "c", index_label="IID")
    settings = study.write(tmp_path) | {"covariates": tmp_path / "c", "interactions": "case"}
    settings |= {"adjust": {"relatedness": relatedness}, "cis_window": 10**6}
    out = analyse(settings, tmp_path / "out")
    rows, mixed = table(out, "interactions"), Study(out / "work/study").mixed_model()
    assert {"cis", "module"} <= set(rows.kind) and rows.q_value.min() > 0.01

    y, snp = study.expression.iloc[0].to_numpy(), calls[5]
    design = np.c_[snp * is_case, snp, is_case, np.ones(SAMPLES)][38:]
    covariance = mixed.covariance() if relatedness else np.eye(SAMPLES)
    weighted = np.linalg.solve(covariance[38:, 38:], design).T
    expected = np.linalg.solve(weighted @ design, weighted @ y[38:])[0]
    found = rows.query("gene == 'g000' & snp == 'rs5'").slope.item()
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("name", "words"), [("Sex", "covariates are 'sex'"), ("same", "constant")])
def test_a_run_and_the_check_refuse_a_wrong_name_alike(settings, out, name, words):
    wrong = settings | {"interactions": [name]}
    with pytest.raises(InputError, match=words) as refusal:
        jobs.JOBS["interactions"].planned(resolve(wrong))[0].run(Workplace(out))
    assert check(resolve(wrong), 1)[0].endswith(f"ERROR: {refusal.value}")
