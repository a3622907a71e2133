import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cggm._util.index_sets import IndexSets

INDEX = st.integers(0, 12)


@given(st.lists(st.tuples(st.integers(0, 3), INDEX, INDEX), max_size=12))
def test_they_agree_with_a_table_of_every_pair(runs):
    dense = np.zeros((4, 12), bool)
    for row, start, stop in runs:
        dense[row, start:stop] = True
    sets = IndexSets.of_runs(*np.array(runs, int).reshape(-1, 3).T, 4)
    np.testing.assert_array_equal(sets.contains(*np.indices(dense.shape)), dense)
    np.testing.assert_array_equal(sets.sizes(np.arange(12)), dense @ np.arange(12))
    some = np.array([2, 7])
    np.testing.assert_array_equal(sets.rows_with_any(some), np.flatnonzero(dense[:, some].any(1)))
    taken = sets.take(np.array([3, 1, 1]))
    for row, was in enumerate([3, 1, 1]):
        np.testing.assert_array_equal(taken.members(row), np.flatnonzero(dense[was]))
