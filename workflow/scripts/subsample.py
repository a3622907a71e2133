"""The `subsample` rule: refit to half of the samples."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.subsample(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        model=Path(snakemake.input.model),
        index=int(snakemake.wildcards["index"]),
        out=Path(snakemake.output[0]),
        threads=snakemake.threads,
        job_mb=jobs.requested_mb(snakemake.resources, snakemake.threads),
    )
