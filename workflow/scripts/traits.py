from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.traits(
        snakemake.params.settings,
        Path(snakemake.input.about).parent,
        Path(snakemake.output.model),
        Path(snakemake.output.edges[0]).parent,
        snakemake.threads,
        jobs.requested_mb(snakemake.resources, snakemake.threads),
    )
