"""Studies with a known truth, and the judges of runs on them."""
