"""The Λ step: its active set, the Newton direction, the line search and the scan."""
