# Needs the `slurm` extra. Each rule states its own threads, memory and run time.
executor: slurm
jobs: 100
cores: 16          # the most that one job asks for
retries: 1         # with more memory and time
latency-wait: 60
