from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.report(
        Path(snakemake.input.findings[0]).parent,
        Path(snakemake.input.about).parent,
        Path(snakemake.input.summary),
        list(snakemake.input.traits),
    )
