"""The mixed model, and noticing when it is needed."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from bed_reader import open_bed, to_bed
from helpers import TIGHT, adjusted, analyse, inputs, prepare, summary, table
from oracles import judge

import cggm
from cggm.pipeline import jobs
from cggm.stats.mixed_model import MixedModel
from cggm.study.prepared import Study

FDR = {"penalty": {"snp": {"by": "fdr", "value": 0.1}}, "confidence": {"permutations": 3}}
MIXED = {"adjust": {"relatedness": True}}


def families(folder, count=20, size=8, snps=1500, genes=80, seed=0):
    """Full siblings. Genes are half heritable, by SNPs that were not genotyped."""
    random, n = np.random.default_rng(seed), count * size
    parents = np.repeat(random.random((count, 2, 2, 2 * snps)) < 0.4, size, axis=0)
    picks = random.integers(2, size=(n, 2, 1, 2 * snps))
    calls = np.take_along_axis(parents, picks, axis=2).sum((1, 2)).astype(float)
    background = (calls[:, snps:] - 0.8) @ random.standard_normal((snps, genes))
    y = background / background.std(0) + random.standard_normal((n, genes))
    names = [f"S{k:03}" for k in range(n)]
    places = {"chromosome": (1 + np.arange(snps) * 10 // snps).astype(str)}
    places |= {"bp_position": 1000 * (1 + np.arange(snps)), "iid": names}
    to_bed(folder / "genotypes.bed", calls[:, :snps].copy(), properties=places)
    ids = pd.Index([f"g{j:03}" for j in range(genes)], name="gene")
    pd.DataFrame(y.T, ids, names).to_csv(folder / "expression.tsv", sep="\t")
    ages = pd.DataFrame({"sample": names, "age": random.random(n), "family": np.arange(n) // size})
    ages[["sample", "age"]].to_csv(folder / "covariates.tsv", sep="\t", index=False)
    ages[["sample", "family"]].to_csv(folder / "families.tsv", sep="\t", index=False)
    return inputs(folder, annotation=None)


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
    study, model = Study(out / "study"), cggm.load(out / "model.npz")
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


def test_a_shuffle_keeps_the_kinship_of_the_genotypes():
    random = np.random.default_rng(0)
    vectors = np.linalg.qr(random.standard_normal((32, 32)))[0].astype(np.float32)
    sizes = np.repeat([0.2, 0.6, 1.2, 2], 8)
    mixed, kinship = MixedModel(vectors, sizes, 0.5), vectors * sizes @ vectors.T
    plain, shuffled = mixed.whitening(), mixed.permuted_whitening(random)
    np.testing.assert_allclose(shuffled.T @ kinship @ shuffled, plain @ kinship @ plain, atol=1e-5)
    assert abs(np.trace(shuffled)) < 0.4 * np.trace(plain)


def test_relatives_are_noticed_and_then_allowed_for(tmp_path):
    config = families(tmp_path, 10, 16) | FDR
    out = analyse(config, tmp_path / "off")
    found = summary(out)
    assert found["snp_edges"] > 50 and not found["fdr"]["all"]["reliable"]
    assert (
        "adjust.relatedness" in found["snp_fdr_caveat"]
        and found["snp_fdr_caveat"] in found["warnings"]
    )
    assert table(out, "samples")["flags"].eq("relative").all()
    jobs.plots(out / "findings", out / "plots")
    jobs.report(out / "findings", out / "study", out / "summary.json")
    assert "<dd>UNRELIABLE" in (out / "report.html").read_text()

    refits = {"confidence": {"permutations": 3, "subsamples": 1}}
    found = summary(analyse(config | MIXED | refits, tmp_path / "on"))
    assert found["snp_edges"] < 10 and found["snp_fdr_caveat"] is None
    assert not any("relatedness" in warning for warning in found["warnings"])


def test_structure_that_the_covariates_explain_raises_nothing(tmp_path):
    config = families(tmp_path) | {"covariates": str(tmp_path / "families.tsv")}
    study = prepare(config | {"adjust": {"categorical": ["family"]}}, tmp_path)
    assert not study.info.structure.found


def test_too_many_samples_are_refused_before_the_genotypes_are_read(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("cggm.stats.mixed_model.MOST_SAMPLES", 60)
    (folder / "genotypes.bim").write_text("not read yet")
    with pytest.raises(cggm.InputError, match="at most 60 samples, and this study has 61"):
        prepare(inputs(folder) | MIXED, tmp_path)
