from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.tables(
        snakemake.params.settings,
        Path(snakemake.input.about).parent,
        Path(snakemake.input.model),
        Path(snakemake.input.search),
        (list(snakemake.input.permutations), list(snakemake.input.subsamples)),
        Path(snakemake.output.findings[0]).parent,
        Path(snakemake.output.summary) if snakemake.output.summary else None,
        list(snakemake.input.gene_sets),
    )
