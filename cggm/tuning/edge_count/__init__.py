"""The search for the penalties that give stated numbers of edges.

search.py        the way in: runs the fits, and keeps their record
first_guess.py   the penalties to start from
stages.py        rough fits, then careful ones, and bracketing if those fail
broyden.py       steps that move all the penalties at once
bracket.py       steps that move one
targets.py       which targets are possible, and why one was missed
"""
