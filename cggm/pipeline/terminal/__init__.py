"""What a run shows on the terminal. In the order that a message travels:

logs             writes each job's log, and follows it from Snakemake's own process.
causes           says why a job failed, if the fault lies with the machine.
watched_job      is one attempt at a job, and says why it failed.
console          decides what to show of those logs, and of Snakemake's own messages.
screen           prints the lines and the progress bar.
closing_message  sums up a run that succeeded.
"""
