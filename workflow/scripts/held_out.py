"""The `held_out` rule: prepare the genotypes of the individuals without expression."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.held_out(study=Path(snakemake.input.study).parent, out=Path(snakemake.output.genotypes))
