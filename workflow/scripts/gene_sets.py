from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.gene_sets(
        snakemake.params.settings, Path(snakemake.input.about).parent, list(snakemake.output)
    )
