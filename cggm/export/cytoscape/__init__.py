"""The networks as files for Cytoscape.

networks       writes them all; start here
elements       turns the findings into nodes and edges with attributes
module_graphs  adds modules as nodes, for the overview and the credible files
graphml        writes them as GraphML
cx2            writes them as CX2, with their layout and style
style          the colours, shapes and widths
module_files   replaces the files in modules/ without touching the user's own
"""
