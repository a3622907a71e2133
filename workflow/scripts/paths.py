"""The `paths` rule: follow each SNP's effect through the genes to the traits."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.paths(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        held_out=Path(snakemake.input.held_out),
        gene_model=Path(snakemake.input.model),
        gene_findings=jobs.folder_of(snakemake.input.findings),
        trait_model=Path(snakemake.input.trait_model),
        trait_edges=jobs.folder_of(snakemake.input.edges),
        folder=jobs.folder_of(snakemake.output.findings),
        summary=Path(snakemake.output.summary) if snakemake.output.summary else None,
    )
