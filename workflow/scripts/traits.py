"""The `traits` rule: fit the gene → trait edges."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.traits(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        model=Path(snakemake.output.model),
        folder=jobs.folder_of(snakemake.output.edges),
        threads=snakemake.threads,
        job_mb=jobs.requested_mb(snakemake.resources, snakemake.threads),
    )
