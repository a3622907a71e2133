"""Every error rate that the manual states, measured and held to a bound. Run `make validate`.

A test is marked with the page and the heading under which its figures stand, and passes them to
the `report` fixture before it asserts anything. The run ends with a table of them all.
"""
