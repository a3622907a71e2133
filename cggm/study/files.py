"""The files of a prepared study. The Snakefile reads this, so it imports nothing."""

STUDY = "work/study"  # its folder in the outdir

INFO = "study.json"
GENOTYPES = "genotypes.bin"
PROXIES = "proxies.parquet"
ARRAYS = "arrays.npz"
_FRAMES = "genes", "snps", "dropped", "samples", "covariates", "genotyped", "kinships", "eqtls"
ALL = INFO, GENOTYPES, PROXIES, ARRAYS, *(f"{name}.parquet" for name in _FRAMES)
