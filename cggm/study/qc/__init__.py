"""Quality control. The checks flag and warn, and change nothing."""
