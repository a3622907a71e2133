"""The `gene_sets` rule: match the gene sets to the study's genes."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.gene_sets(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        out=list(snakemake.output),
    )
