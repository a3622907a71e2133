"""Shuffles under a fixed null network, beside full refits of the same shuffles."""

from pathlib import Path
from unittest.mock import patch

import scipy.sparse as sp

from cggm.model import Model, load_unnamed
from cggm.settings.for_jobs import FitSettings
from cggm.settings.resolve import resolve
from cggm.study.prepared_study import Study
from cggm.tuning.permutations import Permutations
from tests.support.helpers import permute_study
from tests.support.stages import run_jobs


def strengths(model: Model) -> sp.csr_matrix:
    return abs(model.theta) @ sp.diags(model.precision.diagonal() ** -0.5)


def compare(config: dict, folder: Path, count: int) -> tuple[list[int], list[int], float]:
    """The SNP edges of each shuffle, those of its full refit, and the strength that differs."""
    run_jobs(config, folder, "prepare", "fit")
    study, settings = Study(folder / "work/study"), FitSettings.of(resolve(config), permutes=True)
    model = load_unnamed(folder / "model.npz", study.info.snps)

    def shuffles() -> list[sp.csr_matrix]:
        fits = permute_study(study, model, settings, 8000, 1)
        return [strengths(next(fits)) for _ in range(count)]

    held = shuffles()
    with patch.object(Permutations, "_with_fixed_network", return_value=None):
        full = shuffles()
    differing = sum(abs(a - b).sum() for a, b in zip(held, full, strict=True))
    return [s.nnz for s in held], [s.nnz for s in full], differing / sum(s.sum() for s in full)
