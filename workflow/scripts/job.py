"""The script of every rule. The rule's params say which job of cggm/pipeline/ to run."""

from locate import job_server

job_server.run_script(snakemake)
