# Settings for one study. Set genotypes and expression, then run: cggm check, and cggm run
# With neither set, a simulated example runs. Everything is shown with its default.

genotypes: genotypes         # PLINK 1 or 2 prefix; or a list; or a pattern such as "data/chr{chrom}"
expression: expression.tsv        # table of genes by samples, either way round
annotation: genes.tsv        # gene positions and symbols
covariates: covariates.tsv        # regressed out of both expression and genotypes
sample_map: null        # two columns: genotype ID, expression ID
gene_sets: gene_sets.gmt         # a GMT file, or a list of them
traits: traits.tsv            # a table of traits, read like the covariates
gwas: {height: gwas.tsv}                # a name for each file of GWAS results, such as {height: data/height.tsv.gz}
interactions: [batch]        # covariates with which a genetic effect may vary, such as [sex]
summary_statistics: true # true writes the test of every cis pair to summary_statistics/
outdir: results
seed: 0
cis_window: auto        # base pairs from either end of a gene; auto follows linkage

filter:
  min_variance: 0.0     # of expression as read (after log2, if asked)
  top_genes: null       # keep only this many, the most variable
  min_maf: 0.05
  max_missing: 0.1      # per SNP and per gene; what is left is filled in
  chromosomes: null     # such as [1, 2, X]
  exclude_samples: []   # genotype or expression IDs
  max_tied: 0.8         # drop a gene that has one value in a larger share of samples

adjust:
  normalize: none       # none | tmm: raw counts to counts per million, before `transform`
  transform: none       # none | log2 | rank_normal
  standardize: true     # each SNP and gene to unit variance, after covariates
  genotype_pcs: 0       # principal components to add to the covariates
  expression_pcs: 0
  categorical: []       # covariates whose numbers are categories
  relatedness: auto     # auto | true | false: a mixed model, for relatives and ancestry

penalty:                # by: edges_per_gene | edges | lambda; for network, also bic; for snp and cis, also fdr
  network: {by: edges_per_gene, value: 5}
  snp: {by: edges_per_gene, value: 1}
  cis: null             # such as {by: fdr, value: 0.05}; `snp` then governs the other pairs
  tolerance: 0.02       # how near an edge target is near enough
  trait: {by: fdr, value: 0.1} # by: fdr | edges_per_trait | edges | lambda
  trait_network: {by: edges_per_trait, value: 1}

confidence:
  permutations: 3    # refits to shuffled genotypes, for false-discovery rates
  subsamples: 0         # refits to half of the samples, for each edge's stability

replication:            # a second study of the same genes
  expression: second.tsv
  genotypes: null       # null: the first study's
  covariates: covariates.tsv
  sample_map: null
  exclude_samples: []
  adjust: null          # only what differs from the first study's, such as {transform: log2}
  missing: null
  sample_column: null

missing:                # further spellings of a missing value, such as [0] or [-1, -3]
  expression: []
  covariates: []
  traits: []

sample_column:          # the column that names the samples, where that is in doubt
  expression: null
  covariates: null
  traits: null

solver:                 # seldom changed
  method: block         # block | alternating | joint
  tol: 0.01
  max_violation: 0.05
  penalize_diagonal: false
  memory_mb: null       # null: from the job's resources, else from the machine
