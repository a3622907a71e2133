"""Permutations under a fixed null network, beside full refits of the same permutations.

The columns compare their SNP edges: the counts, how much full refits differ among themselves, the
share of the summed strength that differs, and the strength that 1% of the edges pass.
"""

import argparse
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp
import yaml

from cggm.model import Model, load_unnamed
from cggm.pipeline.plan import Plan
from cggm.study.prepared_study import Study
from cggm.tuning.fit_study import permute_study
from cggm.tuning.permutations import Permutations
from tests.support.stages import stages


def strengths(model: Model) -> sp.csr_matrix:
    return abs(model.theta) @ sp.diags(model.precision.diagonal() ** -0.5)


def compare(plan: Plan, count: int) -> dict[str, str]:
    """The table's row for a study that has been fitted."""
    study = Study(plan.work("study"))
    model = load_unnamed(plan.out("model.npz"), study.info.snps)

    def timed() -> tuple[list[sp.csr_matrix], float]:
        began, fits = time.perf_counter(), permute_study(study, model, plan.settings, 8000, 2)
        return [strengths(next(fits)) for _ in range(count)], time.perf_counter() - began

    held, seconds = timed()
    with patch.object(Permutations, "_with_fixed_network", return_value=None):
        full, full_seconds = timed()
    differing = sum(abs(a - b).sum() for a, b in zip(held, full, strict=True))
    tails = [np.quantile(np.concatenate([s.data for s in fits]), 0.99) for fits in (held, full)]
    return {
        "Edges": f"{np.mean([s.nnz for s in held]):,.0f}",
        "Of full refits": f"{np.mean([s.nnz for s in full]):,.0f}",
        "Their sd": f"{np.std([s.nnz for s in full], ddof=1):,.0f}",
        "Strength that differs": f"{differing / sum(s.sum() for s in full):.1%}",
        "Top 1%, as a ratio": f"{tails[0] / tails[1]:.3f}",
        "Times as fast": f"{full_seconds / seconds:.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", type=Path, help="settings with absolute paths")
    parser.add_argument("--permutations", type=int, default=5)
    args = parser.parse_args()
    for path in args.studies:
        with tempfile.TemporaryDirectory() as folder:
            plan = Plan(yaml.safe_load(path.read_text()) | {"outdir": folder})
            for job in ("prepare", "fit"):
                stages(plan, threads=2)[job]()
            row = compare(plan, args.permutations)
        print(f"{path.stem}:", "; ".join(f"{name}: {value}" for name, value in row.items()))


if __name__ == "__main__":
    main()
