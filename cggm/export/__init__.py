"""Writing the findings as files: tables, graphs, plots and the report.

tables              the TSV tables
summary_statistics  the Parquet files of every cis pair
cytoscape/          the networks, as GraphML and CX2
plots/              the plots, as PNG and PDF
report/             report.html
layers              loads all that a run found
overview            chooses and orders the loci, modules and traits of the overview
chains              gathers what colocalises with each hit of a GWAS
captions            each plot's title and caption
headlines           the main findings in words, for the terminal and the report

The last two are imported while the workflow is planned, so they import no numerical package.
"""
