from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.paths(
        snakemake.params.settings,
        Path(snakemake.input.about).parent,
        (Path(snakemake.input.model), Path(snakemake.input.trait_model)),
        (Path(snakemake.input.findings[0]).parent, Path(snakemake.input.edges[0]).parent),
        Path(snakemake.output.findings[0]).parent,
        Path(snakemake.output.summary),
    )
