"""The thresholds that decide results and that the report quotes. Each is written only here."""

CREDIBLE = 0.1  # an edge or a hotspot is credible if its q-value is at most this
DOUBTFUL = 0.2  # a false-discovery rate or q-value above this is flagged
# The level of ordinary tests: of gene sets, mediators, indirect targets, single eQTLs, and the
# prediction of held-out traits.
SIGNIFICANT = 0.05

# `permutations: auto` stays within these. More would seldom change a verdict.
FEWEST_PERMUTATIONS, MOST_PERMUTATIONS = 3, 100

# A gene is a candidate mediator if its p-value on the hotspot's lead SNP is at most this.
MEDIATOR_CIS_LEVEL = 0.01

# A module is tested for loci, and against traits, if it has this many genes.
MIN_TESTED_MODULE_GENES = 5

# A module is preserved in a second study from this z-score on.
PRESERVED_Z = 4

# A credible set holds its signal's causal variant with this probability.
SET_COVERAGE = 0.95

# Values are winsorized at this many standard deviations, so that one sample cannot make an edge.
NETWORK_TEST_WINSOR_SD = 3  # genes and their residuals, in the test of network edges
TRAIT_LAYER_WINSOR_SD = 3.5  # genes, as the inputs of the trait layer


MAX_KINSHIP_SAMPLES = 5000  # for anything that holds a samples × samples matrix
