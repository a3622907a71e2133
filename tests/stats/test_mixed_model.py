"""The mixed model, against dense generalised least squares."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from bed_reader import open_bed

import cggm
from cggm.stats.mixed_model import fit_mixed_model
from cggm.study.prepared_study import Study
from tests.support.helpers import TIGHT, adjusted, analyse, summary, table
from tests.support.oracles import judge
from tests.support.studies import families

MIXED = {"adjust": {"relatedness": True}}


def test_the_fit_is_that_of_dense_generalised_least_squares(tmp_path):
    config = families(tmp_path, 10, 6, 12, 4) | MIXED
    free = {kind: {"by": "lambda", "value": 1e-7} for kind in ("network", "snp")}
    solver = {"tol": 1e-7, "max_violation": None}
    out = analyse(config | {"penalty": free, "solver": solver}, tmp_path / "out")
    bed, h = open_bed(tmp_path / "genotypes.bed"), summary(out)["heritability"]
    x = bed.read(dtype="float64")
    y = pd.read_csv(tmp_path / "expression.tsv", sep="\t", index_col=0).to_numpy().T
    fixed = np.column_stack([np.ones(60), pd.read_csv(tmp_path / "covariates.tsv", sep="\t").age])
    z, rest = (x - x.mean(0)) / x.std(0), scipy.linalg.null_space(fixed.T)
    kinship = z @ z.T * 58 / np.trace(rest.T @ z @ z.T @ rest)
    design = np.hstack([x, fixed])
    weighted = np.linalg.solve(h * kinship + (1 - h) * np.eye(60), design)
    slopes = pd.DataFrame(np.linalg.solve(weighted.T @ design, weighted.T @ y)[:12], bed.sid)
    found = table(out, "total_effects").pivot(index="snp", columns="gene", values="total")
    assert h > 0
    np.testing.assert_allclose(found.loc[bed.sid], slopes, atol=1e-3)


def test_whitened_samples_and_the_heritability_match_dense_algebra(tmp_path):
    config = families(tmp_path, genes=9) | {"covariates": None}
    penalty = {"network": {"by": "lambda", "value": 0.1}, "snp": {"by": "lambda", "value": 0.4}}
    out = analyse(
        config
        | MIXED
        | {"penalty": penalty, "solver": TIGHT | {"tol": 1e-6, "max_violation": 1e-4}},
        tmp_path / "out",
    )
    study, model = Study(out / "work/study"), cggm.load(out / "model.npz")
    x = pd.DataFrame(open_bed(tmp_path / "genotypes.bed").read(dtype="float64"))
    x = x[[int(name[3:]) - 1 for name in model.snps]].to_numpy()
    y = pd.read_csv(tmp_path / "expression.tsv", sep="\t", index_col=0).to_numpy().T
    rest, z = scipy.linalg.null_space(np.ones((1, 160))), (x - x.mean(0)) / x.std(0)
    kinship = rest.T @ z @ z.T @ rest
    kinship *= 159 / np.trace(kinship)

    def covariance(h):
        return h * kinship + (1 - h) * np.eye(159)

    def deviance(h):
        squares = np.sum(rest.T @ y * np.linalg.solve(covariance(h), rest.T @ y), 0)
        return 159 * np.log(squares) + np.linalg.slogdet(covariance(h))[1]

    h = np.median(np.argmin([deviance(h / 100) for h in range(96)], 0)) / 100
    assert summary(out)["heritability"] == pytest.approx(h, abs=0.011) and 0.3 < h < 0.7
    root = scipy.linalg.sqrtm(np.linalg.inv(covariance(study.info.heritability)))
    x, y = (rest @ root @ rest.T @ a for a in (x, y))
    np.testing.assert_allclose(adjusted(study), x / x.std(0), atol=1e-3)
    found = judge(x / x.std(0), y / y.std(0), model.precision, model.theta, 0.1, 0.4)
    assert model.theta.nnz > 20 and found[2] < 2e-3


def test_a_very_heritable_variable_is_whitened_for_its_own_heritability():
    random, n = np.random.default_rng(0), 200
    family = np.kron(np.eye(n // 10), np.ones((10, 10)))
    centre = np.eye(n) - 1 / n
    rows = (
        random.standard_normal((2, n)) + [[1], [0.3]] * random.standard_normal((2, n)) @ family
    ) @ centre
    noise = random.standard_normal((50, n)) @ centre
    mixed = fit_mixed_model((centre @ family @ centre).astype(np.float32), np.zeros((0, n)), noise)
    own = fit_mixed_model((centre @ family @ centre).astype(np.float32), np.zeros((0, n)), rows[:1])
    assert own.heritability > 0.8 > 0.1 > mixed.heritability
    afresh = mixed.at_own_heritability(rows @ mixed.whitening())
    expected = rows @ np.linalg.solve(own.covariance(), rows.T)
    np.testing.assert_allclose(afresh @ afresh.T, expected, rtol=1e-3)
