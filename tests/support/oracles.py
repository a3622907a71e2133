"""Slow, dense and independent answers for the solver to be compared with."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cggm.tables.findings import Findings
from tests.support.helpers import table


def scaled(a):
    return (a - a.mean(0)) / np.sqrt(len(a))


def judge(x, y, precision, theta, lambda_network, lambda_snp, penalize_diagonal=False):
    """Objective, the paper's criterion and the largest violation. `lambda_snp` may be p × q."""
    x, y, precision, theta = scaled(x), scaled(y), precision.toarray(), theta.toarray()
    assert np.array_equal(precision, precision.T)
    assert np.linalg.eigvalsh(precision)[0] > 0
    weights = np.full(precision.shape, float(lambda_network))
    if not penalize_diagonal:
        np.fill_diagonal(weights, 0)
    sigma = np.linalg.inv(precision)
    fitted = x @ theta @ sigma
    objective = -np.linalg.slogdet(precision)[1] + np.trace(y.T @ y @ precision)
    objective += np.trace((x @ theta).T @ (2 * y + fitted))
    total, worst = 0.0, 0.0
    for values, gradient, penalty in (
        (precision, y.T @ y - sigma - fitted.T @ fitted, weights),
        (theta, 2 * x.T @ (y + fitted), np.broadcast_to(lambda_snp, theta.shape)),
    ):
        objective += (penalty * abs(values)).sum()
        nearest = np.where(
            values == 0, np.clip(-gradient, -penalty, penalty), penalty * np.sign(values)
        )
        excess = abs(gradient + nearest)
        total += excess.sum()
        worst = max(worst, (excess[penalty > 0] / penalty[penalty > 0]).max(initial=0))
    return objective, total / (abs(precision).sum() + abs(theta).sum()), worst


def judge_model(x, y, model, **options):
    return judge(
        x, y, model.precision, model.theta, model.lambda_network, model.lambda_snp, **options
    )


def convex_optimum(x, y, lambda_network, lambda_snp, penalize_diagonal=False):
    """The same problem as a semidefinite program. Returns its value, Λ and Θ."""
    x, y = scaled(x), scaled(y)
    p, q = x.shape[1], y.shape[1]
    root = np.linalg.qr(x, mode="r")
    precision, theta = cp.Variable((q, q), symmetric=True), cp.Variable((p, q))
    weights = lambda_network * (1 - np.eye(q) * (not penalize_diagonal))
    objective = (
        -cp.log_det(precision)
        + cp.trace(y.T @ y @ precision)
        + 2 * cp.trace(y.T @ x @ theta)
        + cp.matrix_frac((root @ theta).T, precision)
        + cp.sum(cp.multiply(weights, cp.abs(precision)))
        + cp.sum(cp.multiply(lambda_snp, cp.abs(theta)))
    )
    value = cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)
    return value, precision.value, theta.value


def ols_residuals(rows, covariates):
    """What an intercept and the covariates leave of each row. Both are variables × samples."""
    design = np.column_stack([np.ones(rows.shape[1]), *covariates])
    return rows - (design @ np.linalg.lstsq(design, rows.T, rcond=None)[0]).T


def qr_basis(covariates):
    """Orthonormal rows that span the centred covariates."""
    return np.linalg.qr((covariates - covariates.mean(1, keepdims=True)).T)[0].T


def assert_fishers_tests(out, gmt, number, names="gene"):
    """The module and the hotspot with this number have the enrichment that scipy finds."""
    genes, found = table(out, "genes"), table(out, "enrichment")
    lines = [line.split("\t") for line in gmt.read_text().splitlines()]
    sets = {name: genes[names].isin(members) for name, _, *members in lines}
    sets = {name: members for name, members in sets.items() if members.sum() >= 2}
    links = table(out, "snp_edges").query("q_value <= 0.1")
    links = pd.concat([links, table(out, "signals").rename(columns={"lead_snp": "snp"})])
    links = links.merge(Findings.load(out).named_snps[["snp", "hotspot"]].dropna())
    groups = {
        "module": genes.module == number,
        "hotspot": genes.gene.isin(links.query(f"hotspot == {number} and kind != 'cis'").gene),
    }
    for group, inside in groups.items():
        p = pd.Series(
            {
                name: stats.fisher_exact(pd.crosstab(inside, members), "greater").pvalue
                for name, members in sets.items()
            }
        )
        q = pd.Series(stats.false_discovery_control(p), p.index)
        ours = found[found.group == group].query(f"number == {number} and q_value <= 0.05")
        assert set(ours.gene_set) == set(q.index[q <= 0.05]) != set()
        np.testing.assert_allclose(ours.p_value, p[ours.gene_set], rtol=1e-6)
        np.testing.assert_allclose(ours.q_value, q[ours.gene_set], rtol=1e-6)
        best = ours.iloc[0]
        assert best.genes.split(";") == list(genes.gene[inside & sets[best.gene_set]])
        assert best.expected == pytest.approx(inside.mean() * sets[best.gene_set].sum())
