from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.fit(
        snakemake.params.settings,
        Path(snakemake.input.about).parent,
        Path(snakemake.output.model),
        Path(snakemake.output.search),
        snakemake.threads,
        jobs.requested_mb(snakemake.resources, snakemake.threads),
        list(snakemake.output.get("shuffles", ())),
    )
