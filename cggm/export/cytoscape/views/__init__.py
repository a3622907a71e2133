"""The small views: the overview, each locus and each module, with their surest members.

Cytoscape stops drawing labels at 400 nodes, and arrowheads at 1,200 edges. The limits here are far
lower, so that a view can be read when it fills the screen.

story      all the nodes and edges that a view may show
overview   chooses those of the overview
locus      those of one locus
module     those of one module
selection  the steps that these share, and the view that a choice makes
layout     sizes the nodes to their labels, and places them
"""
