from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.simulate(snakemake.params.settings, Path(snakemake.output[0]).parent)
