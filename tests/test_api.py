"""The public API: fitting, predicting, and saving and loading a model."""

import json

import numpy as np
import pandas as pd
import pytest

import cggm
from tests.support.helpers import TIGHT, correlated


@pytest.fixture(scope="module")
def frames():
    x, y = correlated(40, 12, 7)
    return pd.DataFrame(x + 3).add_prefix("rs"), pd.DataFrame(y - 5).add_prefix("gène")


@pytest.fixture(scope="module")
def model(frames):
    return cggm.fit(*frames, 0.2, 0.3, **TIGHT)


def test_the_public_names():
    names = ["ConvergenceWarning", "InputError", "Model", "Results"]
    names += ["fit", "fit_to_edges", "load", "read_results", "simulate"]
    assert cggm.__all__ == names and all(getattr(cggm, name) for name in names)


def test_predicts_the_conditional_mean_and_matches_columns_by_name(frames, model):
    x, y = frames
    slope = -model.theta.toarray() @ np.linalg.inv(model.precision.toarray())
    expected = y.to_numpy().mean(0) + (x - x.mean()).to_numpy() @ slope
    assert model.snps == list(x) and model.genes == list(y)
    np.testing.assert_allclose(model.predict(x.to_numpy()), expected)
    np.testing.assert_allclose(model.predict(x.iloc[:3, ::-1]), expected[:3])
    with pytest.raises(cggm.InputError, match="rs0"):
        model.predict(x.drop(columns="rs0"))


def test_a_saved_model_opens_whole(frames, model, tmp_path):
    model.save(tmp_path / "fit")
    loaded = cggm.load(tmp_path / "fit")
    for name, value in vars(model).items():
        other = getattr(loaded, name)
        assert (value != other).nnz == 0 if hasattr(value, "nnz") else np.array_equal(value, other)
    np.testing.assert_array_equal(loaded.predict(frames[0]), model.predict(frames[0]))


def test_format_1_opens(tmp_path):
    """Spelt out here, so that it stays readable whatever `save` comes to write."""
    described = {"genes": ["a", "b"], "snps": ["s"], "lambda_network": 0.1, "lambda_snp": 0.2}
    described |= {
        "lambda_cis": None,
        "objective": 1.5,
        "converged": True,
        "history": [{"iteration": 1}],
    }
    np.savez(
        tmp_path / "model.npz",
        format_version=1,
        description=np.frombuffer(json.dumps(described).encode(), np.uint8),
        x_mean=[1.0],
        y_mean=[0.0, 10.0],
        precision_row=[0, 0, 1, 1],
        precision_col=[0, 1, 0, 1],
        precision_value=[2.0, -1.0, -1.0, 2.0],
        theta_row=[0],
        theta_col=[0],
        theta_value=[-3.0],
    )
    model = cggm.load(tmp_path / "model.npz")
    assert {name: getattr(model, name) for name in described} == described
    np.testing.assert_allclose(model.predict([[2.0]]), [[2, 11]])


def test_other_files_are_refused(model, tmp_path):
    path = tmp_path / "model.npz"
    model.save(path)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(cggm.InputError, match="damaged"):
        cggm.load(path)
    np.savez(path, format_version=99)
    with pytest.raises(cggm.InputError, match="Upgrade"):
        cggm.load(path)


def test_any_layout_gives_the_same_fit_and_is_left_alone():
    _, y = correlated(40, 12, 7)
    x = (y[:, np.arange(12) % 7] + np.random.default_rng(0).normal(size=(40, 12)) > 0).astype(
        np.int8
    )
    expected = cggm.fit(x.astype(float), y, 0.2, 0.1, **TIGHT).objective
    for variant in (x, np.asfortranarray(x, np.float32), x.astype(bool), x.tolist()):
        copies = np.array(variant), y.copy()
        assert cggm.fit(variant, y, 0.2, 0.1, **TIGHT).objective == pytest.approx(
            expected, abs=1e-9
        )
        assert np.array_equal(variant, copies[0]) and np.array_equal(y, copies[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, y: {"X": x[:-1]}, "39 rows"),
        (lambda x, y: {"X": x[::-1]}, "row labels"),
        (lambda x, y: {"X": x.assign(rs3=np.nan)}, "X, column 3"),
        (lambda x, y: {"Y": y.assign(g=np.inf)}, "Y, column g"),
        (lambda x, y: {"Y": y.assign(g=0.1)}, "Y, column 7: every value"),
        (lambda x, y: {"Y": y.assign(g="a")}, "real numbers"),
        (lambda x, y: {"Y": y.to_numpy()[:, 0]}, "samples × variables"),
        (lambda x, y: {"lambda_snp": 0}, "lambda_snp"),
        (lambda x, y: {"method": "fast"}, "block"),
        (lambda x, y: {"threads": 0}, "threads"),
        (lambda x, y: {"init": 3}, "init"),
    ],
)
def test_bad_arguments_are_named(frames, change, message):
    arguments = {"X": frames[0], "Y": frames[1], "lambda_network": 0.2, "lambda_snp": 0.3}
    with pytest.raises(cggm.InputError, match=message):
        cggm.fit(**arguments | change(*frames))
