"""Files of GWAS results, as the programs that make them write them.

columns     tells from the headings which column is which
blocks      streams the rows as text, so that only those of use need be parsed
statistics  turns those rows into z-scores
"""
