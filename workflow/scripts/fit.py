"""The `fit` rule: search for the penalties, and fit the model."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.fit(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        model=Path(snakemake.output.model),
        search_record=Path(snakemake.output.search),
        threads=snakemake.threads,
        job_mb=jobs.requested_mb(snakemake.resources, snakemake.threads),
        permutations=list(snakemake.output.get("permutations", ())),
    )
