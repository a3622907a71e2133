"""The thresholds that decide results and that the report quotes. Each is written only here."""

CREDIBLE = 0.1  # a finding is credible if its q-value is at most this
DOUBTFUL = 0.2  # a false-discovery rate or q-value above this is flagged
# The level of ordinary tests: of gene sets, mediators, single eQTLs, and the
# prediction of held-out traits.
SIGNIFICANT = 0.05

# `permutations: auto` stays within these. More would seldom change an edge's verdict.
FEWEST_PERMUTATIONS, MOST_PERMUTATIONS = 3, 100

# A gene is a candidate mediator if its p-value on the hotspot's lead SNP is at most this.
MEDIATOR_CIS_LEVEL = 0.01

# A module is tested for loci, and against traits, if it has this many genes.
MIN_TESTED_MODULE_GENES = 5

# A credible hotspot has a signal on at least this many distant genes.
MIN_HOTSPOT_GENES = 3

# Genes within this many base pairs may share reads or a regulatory element.
NEIGHBOUR_DISTANCE = 100_000

# A module is preserved in a second study from this z-score on.
PRESERVED_Z = 4

# A credible set holds its signal's causal variant with this probability.
SET_COVERAGE = 0.95

# An effect colocalises with a GWAS's hit from this probability of a shared cause.
COLOCALISED = 0.8
GENOME_WIDE = 5e-8  # the p-value of a GWAS's hit

# Values are winsorized at this many standard deviations, so that one sample cannot make an edge.
NETWORK_TEST_WINSOR_SD = 3  # genes and their residuals, in the test of network edges
SCAN_WINSOR_SD = 4  # genes, in the scans for signals and for loci that move a module's genes
TRAIT_LAYER_WINSOR_SD = 3.5  # genes, as the inputs of the trait layer


MAX_KINSHIP_SAMPLES = 5000  # for anything that holds a samples × samples matrix
MAX_NOISE_RANK = 3000  # with more samples than this, at most this many genes predict shared noise
