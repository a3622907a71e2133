"""SNP names, which a model lists only when they are asked for."""

import json

import numpy as np

from cggm import load, names
from cggm.model import load_unnamed


def test_names_are_listed_only_when_asked_for(result, tmp_path, monkeypatch):
    monkeypatch.setattr(names, "_BATCH", 7)
    model = load(result / "model.npz")
    model.genes[:2] = model.snps[:2] = '], "snps": [', '], "lambda_network": '
    model.save(tmp_path / "named.npz")
    unnamed = load_unnamed(tmp_path / "named.npz", len(model.snps))
    assert unnamed.genes == model.genes and (unnamed.theta != model.theta).nnz == 0
    unnamed.save(tmp_path / "unnamed.npz")
    assert isinstance(vars(unnamed)["snps"], names.Names)
    with np.load(tmp_path / "unnamed.npz") as stored:
        description = json.loads(stored["description"].tobytes())
    assert description["snps"] == unnamed.snps == [str(k) for k in range(len(model.snps))]
