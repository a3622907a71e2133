"""Every job of the workflow, and the one function that runs any of them for a rule's script."""

from collections.abc import Iterable
from typing import Any

import cggm
from cggm._util.records import as_plain, from_plain
from cggm.pipeline.closing_jobs import CLOSING_JOBS
from cggm.pipeline.job import Job, Stage, Workplace
from cggm.pipeline.job_server import Request
from cggm.pipeline.resources import requested_mb
from cggm.pipeline.result_folder import ResultFolder
from cggm.pipeline.stages import STAGES, wanted_stages
from cggm.pipeline.stages.fitting import Simulate
from cggm.pipeline.terminal.logs import logged
from cggm.settings.definitions import Settings


def _kinds(stages: Iterable[Stage]) -> list[type[Job]]:
    return [kind for stage in stages for kind in stage.jobs] + list(CLOSING_JOBS)


JOBS = {kind.rule: kind for kind in _kinds(STAGES)} | {Simulate.rule: Simulate}


def planned_jobs(settings: Settings) -> list[Job]:
    """The jobs that analyse a study, stage by stage."""
    return [job for kind in _kinds(wanted_stages(settings)) for job in kind.planned(settings)]


def as_params(job: Job) -> dict[str, Any]:
    """The job as plain values. Snakemake reruns it when any of them changes."""
    return {"rule": job.rule, "settings": as_plain(job), "version": cggm.__version__}


def from_params(params: dict[str, Any]) -> Job:
    return from_plain(JOBS[params["rule"]], params["settings"])


def run(job: Job, place: Workplace) -> None:
    job.before(ResultFolder(place.outdir))
    job.run(place)


def run_request(request: Request) -> None:
    """Run the job that Snakemake asks for, with its log."""
    job, threads = from_params(request.params), request.threads
    # Under a storage provider, the job has its files elsewhere than the settings say.
    outdir = request.log.parents[1]
    with logged(request.log, job.subject):
        run(job, Workplace(outdir, threads, requested_mb(request.resources, threads)))
