"""The `permutation` rule: refit to permuted genotypes."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.permutation(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        model=Path(snakemake.input.model),
        out=Path(snakemake.output[0]),
        logs=list(snakemake.log[1:]),
        threads=snakemake.threads,
        job_mb=jobs.requested_mb(snakemake.resources, snakemake.threads),
    )
