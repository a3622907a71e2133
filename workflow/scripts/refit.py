from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.refit(
        snakemake.params.settings,
        Path(snakemake.input.about).parent,
        Path(snakemake.input.model),
        (snakemake.params.kind, int(snakemake.wildcards["index"])),
        Path(snakemake.output[0]),
        snakemake.threads,
        jobs.requested_mb(snakemake.resources, snakemake.threads),
    )
