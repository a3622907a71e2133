from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.held_out(Path(snakemake.input.about).parent, Path(snakemake.output.genotypes))
