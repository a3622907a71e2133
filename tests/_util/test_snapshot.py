"""A snapshot keeps what a plain pickle loses."""

import io

import numpy as np

from cggm._util.snapshot import load_snapshot, save_snapshot


def test_views_keep_their_memory_strides_and_alignment_and_shared_objects_are_supplied():
    whole, shared = np.arange(200.0)[3:195].reshape(12, 16), object()
    views = {"whole": whole, "corner": whole[2:5, ::-2], "turned": whole.T, "empty": whole[:0]}
    views["strided"] = np.lib.stride_tricks.as_strided(whole, (3, 2), (32, 16))
    file = io.BytesIO()
    save_snapshot((views, shared), [shared], file)
    file.seek(0)
    loaded, supplied = load_snapshot(["another"], file)
    assert supplied == "another"
    for name, view in views.items():
        np.testing.assert_array_equal(loaded[name], view)
    assert loaded["corner"].strides == views["corner"].strides
    assert loaded["whole"].ctypes.data % 64 == whole.ctypes.data % 64
    loaded["whole"][2, 15] = -1
    assert loaded["corner"][0, 0] == loaded["turned"][15, 2] == -1 != whole[2, 15]
