"""The data of a gene's two figures: its region's p-values, and its expression by genotype.

choice       chooses a region for each of a gene's signals
denoised     takes the shared noise out of a gene, where that hides its signal
tracks       tests every variant of a region, and adds what any GWAS has there
by_genotype  sets the gene's expression beside the lead SNP's genotypes
"""

FAINT_P_VALUE = 1e-4  # above this, the plain regression does not show why a signal is credible
LINKAGE_LIMITS = 0.2, 0.4, 0.6, 0.8  # of r², between the colours
LINKAGE_COLOURS = "#3B4A9F", "#6CB8E0", "#4DAF6B", "#F2A33A", "#D7301F"
LEAD_COLOUR = "#7B2FBE"
