"""The workflow's jobs up to the tables, in this process, for when many studies must be run."""

from pathlib import Path
from typing import Any

from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan


def run_stages(config: dict[str, Any], out: Path, threads: int) -> Path:
    plan = Plan(config | {"outdir": str(out)})
    study, model, search = out / "study", out / "model.npz", out / "search.json"
    jobs.prepare(plan.params("prepare"), study)
    jobs.fit(plan.params("fit"), study, model, search, threads, None, plan.searched_shuffles())
    refits = plan.permutations(), plan.subsamples()
    for kind, paths in zip(("permutation", "subsample"), refits, strict=True):
        for index, path in enumerate(paths, 1):
            if path not in plan.searched_shuffles():
                jobs.refit(
                    plan.params("fit"), study, model, (kind, index), Path(path), threads, None
                )
    jobs.tables(plan.params(), study, model, search, refits, out / "findings", out / "summary.json")
    return out
