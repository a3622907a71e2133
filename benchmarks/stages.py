"""The workflow's jobs up to the tables, in this process, for when many studies must be run."""

from pathlib import Path
from typing import Any

from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan

ROOT = Path(__file__).resolve().parents[1]


def run_stages(config: dict[str, Any], out: Path, threads: int) -> Path:
    plan = Plan(config | {"outdir": str(out)}, ROOT)
    study, model, search = out / "study", out / "model.npz", out / "search.json"
    jobs.prepare(plan.settings, study)
    jobs.fit(plan.fit_settings(), study, model, search, threads, None)
    refits = plan.refits("permutation"), plan.refits("subsample")
    for kind, paths in zip(("permutation", "subsample"), refits, strict=True):
        for index, path in enumerate(paths, 1):
            jobs.refit(plan.fit_settings(), study, model, (kind, index), Path(path), threads, None)
    jobs.tables(plan.settings, study, model, search, refits, out / "findings", out / "summary.json")
    return out
