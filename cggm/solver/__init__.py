"""Arrays in, sparse Λ and Θ out. Knows nothing of genetics or files."""
