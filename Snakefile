# Genotypes and expression in; a gene network, and the SNPs that perturb it, out.
#
# The settings are explained in config/README.md. The workflow itself is in workflow/, where
# Snakemake's catalog looks for it.


include: "workflow/Snakefile"


host.offer_default_target()
