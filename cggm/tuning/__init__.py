"""Choosing the penalties, and the refits that the edges are later judged by.

fit_study.py          from a prepared study and its settings to a model; start here
edge_count/           the search for stated numbers of edges, which every fit goes through
fdr_search.py         the search for stated false-discovery rates
cancelling.py         the SNP edges that only undo others, and count as no discovery
bic.py                the choice of the network's size by BIC
permutations.py       fits to permuted genotypes
permutation_count.py  how many of them `auto` makes
null_edges.py         their edges, as they pass between jobs
subsamples.py         refits to half of the samples
checkpoint.py         resuming a search that was killed
forecast.py           the warning that a fit will take long
models.py             between the solver's solutions and users' models
record.py             what a search hands on to later jobs
"""
