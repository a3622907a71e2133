$schema: https://json-schema.org/draft/2020-12/schema
# Each description finishes the sentence "It must be …" in an error message.

$defs:
  file: &file {type: [string, "null"], minLength: 1, description: the path of one file}
  count: &count {type: [integer], minimum: 0, description: "a whole number, 0 or more"}
  amount: &amount {type: [number], minimum: 0, description: "a number, 0 or more"}
  positive: &positive {type: [number], exclusiveMinimum: 0, description: a number above 0}
  optional: &optional
    {type: [number, "null"], exclusiveMinimum: 0, description: "a number above 0, or null"}
  share: &share
    {type: [number], exclusiveMinimum: 0, exclusiveMaximum: 1, description: between 0 and 1}
  flag: &flag {type: [boolean], description: true or false}
  section: &section
    {type: [object], additionalProperties: false, description: a heading with settings under it}
  rule: &rule
    type: [object]
    description: "a rule such as {by: edges_per_gene, value: 5}"
    additionalProperties: false
    required: [by, value]
    properties:
      by: {enum: [edges_per_gene, edges, lambda], description: "edges_per_gene, edges or lambda"}
      value: *amount
    allOf:
      - if: {required: [by], properties: {by: {const: lambda}}}
        then: {properties: {value: *positive}}
      - if: {required: [by], properties: {by: {const: edges}}}
        then: {properties: {value: *count}}
      - if: {required: [by], properties: {by: {const: fdr}}}
        then: {properties: {value: *share}}
  snp_rule: &snp_rule
    <<: *rule
    properties:
      by:
        enum: [edges_per_gene, edges, lambda, fdr]
        description: "edges_per_gene, edges, lambda or fdr"
      value: *amount

<<: *section
properties:
  genotypes:
    type: [string, array, "null"]
    minLength: 1
    minItems: 1
    items: {type: [string], minLength: 1, description: a PLINK prefix}
    description: "a PLINK prefix, a list of them, or a pattern with {chrom} (in quotes)"
  expression: *file
  annotation: *file
  covariates: *file
  sample_map: *file
  outdir: {type: [string], minLength: 1, description: the path of a folder}
  seed: *count
  cis_window: *count
  filter:
    <<: *section
    properties:
      min_variance: *amount
      top_genes: {type: [integer, "null"], minimum: 1, description: "a whole number above 0, or null"}
      min_maf: {type: [number], minimum: 0, maximum: 0.5, description: a number from 0 to 0.5}
      max_missing: {type: [number], minimum: 0, maximum: 1, description: a number from 0 to 1}
      chromosomes:
        type: [array, string, "null"]
        minItems: 1
        items: {type: [string], description: the name of a chromosome}
        description: "a list such as [1, 2, X], or null"
  adjust:
    <<: *section
    properties:
      transform: {enum: [none, log2, rank_normal], description: "none, log2 or rank_normal"}
      standardize: *flag
      genotype_pcs: *count
      expression_pcs: *count
  penalty:
    <<: *section
    properties:
      network: *rule
      snp: *snp_rule
      cis: {<<: *snp_rule, type: [object, "null"]}
      tolerance: *share
  solver:
    <<: *section
    properties:
      method: {enum: [block, alternating, joint], description: "block, alternating or joint"}
      tol: *positive
      max_violation: *optional
      penalize_diagonal: *flag
      memory_mb: *optional
  confidence:
    <<: *section
    properties:
      permutations: *count
      subsamples: *count
