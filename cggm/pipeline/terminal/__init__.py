"""What a run shows on the terminal, and the jobs' logs that it comes from."""
