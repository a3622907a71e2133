"""Writing NumPy's .npz files."""

import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from cggm._util.files import PathLike, atomic_write


def write_npz(path: PathLike, arrays: Mapping[str, Any], compress: bool = False) -> None:
    """Write named arrays atomically, for `np.load`.

    On a full disk, numpy 1's `savez` leaves its archive open, and a traceback is printed later.
    """
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with atomic_write(path) as temporary, zipfile.ZipFile(temporary, "w", method) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
