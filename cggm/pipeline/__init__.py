"""What the Snakefile and its jobs call. Only `jobs` may need the numerical packages."""
