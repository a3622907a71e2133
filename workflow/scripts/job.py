"""The script of every rule. The rule's params say which job of cggm/pipeline/ to run."""

from locate import jobs

jobs.run_script(snakemake)
