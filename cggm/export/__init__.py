"""Writing the findings as files: tables, graphs, plots and the report.

tables              the TSV tables
summary_statistics  the Parquet files of every cis pair
cytoscape/          the networks, as GraphML and CX2
plots/              the plots, as PNG and PDF
report/             report.html
gene_plots          `cggm plot`: one gene's figures
regions/            the data of those figures, which the report draws too
layers              loads all that a run found
loci                numbers the loci, and gives each its signals
labels              what genes and modules are called in pictures
chains              gathers what colocalises with each hit of a GWAS
captions            each plot's title and caption
headlines           the main findings in words, for the terminal and the report

The last two are imported while the workflow is planned, so they import no numerical package.
"""
