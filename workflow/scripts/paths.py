from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.paths(
        snakemake.params.settings,
        study=Path(snakemake.input.about).parent,
        held_out=Path(snakemake.input.held_out),
        gene_model=Path(snakemake.input.model),
        gene_findings=Path(snakemake.input.findings[0]).parent,
        trait_model=Path(snakemake.input.trait_model),
        trait_edges=Path(snakemake.input.edges[0]).parent,
        folder=Path(snakemake.output.findings[0]).parent,
        summary=Path(snakemake.output.summary),
    )
