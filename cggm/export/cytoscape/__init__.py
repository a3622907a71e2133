"""The networks as files for Cytoscape.

networks        writes them all; start here
elements        turns rows of the tables into nodes and edges with attributes
whole           the network of every edge
credible        that of the credible ones, with the signals and the module loci
views/          the small ones: the overview, each locus and each module
graphml         writes a network as GraphML
cx2             writes it as CX2, with its layout and style
style           the colours, shapes and widths
numbered_files  replaces the files in modules/ and loci/ without touching the user's own
"""
