"""The benchmarks' certificate of optimality, against dense algebra."""

import pytest

import cggm
from benchmarks.certificate import certify
from tests.support.helpers import correlated
from tests.support.oracles import judge_model


@pytest.mark.parametrize("filled", [0, 1000])
def test_the_benchmarks_certificate_agrees_with_dense_algebra(monkeypatch, filled):
    monkeypatch.setattr("benchmarks.certificate._FILLED", filled)
    monkeypatch.setattr("benchmarks.certificate._CELLS", 400)
    x, y = correlated(40, 70, 50)
    model = cggm.fit(x, y, 0.55, 0.6)
    model.lambda_network, model.lambda_snp = 0.5, 0.5
    found = certify(x, y, model.precision, model.theta, (0.5, 0.5))
    assert found == pytest.approx(judge_model(x, y, model)[:2], rel=1e-9)
