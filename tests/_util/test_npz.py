"""Our .npz files are numpy's own, and fail quietly on a full disk."""

import gc

import numpy as np
import pytest

from cggm._util.npz import read_array, write_npz
from tests.support.helpers import room_for

ARRAYS = {"values": np.random.default_rng(0).random((50, 40)).T, "text": "é", "count": 3}


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_the_bytes_are_numpys(save, tmp_path):
    save(tmp_path / "theirs.npz", **ARRAYS)
    write_npz(tmp_path / "ours.npz", ARRAYS, compress=save is np.savez_compressed)
    assert (tmp_path / "ours.npz").read_bytes() == (tmp_path / "theirs.npz").read_bytes()


def test_a_full_disk_gives_one_error_and_leaves_nothing(tmp_path, monkeypatch):
    gc.collect()
    monkeypatch.setattr("sys.unraisablehook", (later_errors := []).append)
    with room_for(1000), pytest.raises(OSError, match="ours.npz"):
        write_npz(tmp_path / "ours.npz", ARRAYS)
    gc.collect()
    assert later_errors == [] and list(tmp_path.iterdir()) == []


def test_an_array_is_read_as_numpy_reads_it(tmp_path):
    np.savez(tmp_path / "arrays.npz", **ARRAYS)
    for name, values in ARRAYS.items():
        found = read_array(tmp_path / "arrays.npz", name)
        assert np.array_equal(found, values) and found.flags.writeable
