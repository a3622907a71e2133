from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.graphs(
        Path(snakemake.input.findings[0]).parent,
        Path(snakemake.output[0]).parent,
        list(snakemake.input.traits),
    )
