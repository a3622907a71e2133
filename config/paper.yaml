# The genomic analysis of McCarter and Kim (2016): genes with variance over 0.01, and about ten
# non-zeros per gene in each matrix. A gene pair stands twice in the network's matrix.
#
#   snakemake --cores 8 --configfile study.yaml config/paper.yaml

filter:
  min_variance: 0.01

penalty:
  network: {by: edges_per_gene, value: 5}
  snp: {by: edges_per_gene, value: 10}
