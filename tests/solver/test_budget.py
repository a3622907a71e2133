"""Memory budgets. What a budget saves is measured in benchmarks/."""

import re

import pytest

import cggm
from tests.support.helpers import correlated, inputs, prepare
from tests.support.oracles import judge_model


def test_a_budget_that_is_too_small_is_refused_with_a_figure_that_works():
    x, y = correlated(60, 3000, 400)
    with pytest.raises(cggm.InputError, match="memory_mb is 1, too little") as refusal:
        cggm.fit(x, y, 0.6, 0.8, memory_mb=1, threads=2)
    needed = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    tight, free = (
        cggm.fit(x, y, 0.6, 0.8, memory_mb=mb, tol=1e-4, threads=2) for mb in (needed, None)
    )
    assert tight.history[-1]["blocks"] > free.history[-1]["blocks"]
    assert tight.objective == pytest.approx(free.objective, rel=1e-6)
    assert judge_model(x, y, tight)[1] < 1.01e-4


@pytest.mark.parametrize("method", ["alternating", "joint"])
def test_dense_methods_refuse_what_will_not_fit(method):
    with pytest.raises(cggm.InputError, match="method 'block'"):
        cggm.fit(*correlated(60, 100, 600), 0.4, 0.8, method=method, memory_mb=30)


def test_the_baseline_serves_a_search():
    model = cggm.fit_to_edges(*correlated(60, 40, 30), 60, 30, method="joint")
    assert (model.precision.nnz, model.theta.nnz) == pytest.approx((30 + 120, 30), rel=0.02)


def test_genotypes_stay_one_byte_each(clean, tmp_path):
    study = prepare(inputs(clean), tmp_path)
    assert (tmp_path / "work/study/genotypes.bin").stat().st_size == 61 * (
        study.store.rows.max() + 1
    )


def test_the_sample_covariance_is_not_held_where_it_would_use_up_the_budget():
    x, y = correlated(1200, 10, 600)
    # The arrays of Y's size take 35.2 MB and the least working room is 1.2; Syy would add 2.9.
    model = cggm.fit(x, y, 2.0, 2.0, memory_mb=37.5, threads=2)
    assert judge_model(x, y, model)[1] < 0.01
