"""Writing and reading NumPy's .npz files."""

import struct
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from cggm._util.files import PathLike, atomic_write

_LOCAL_HEADER = struct.Struct("<26xHH")  # of a ZIP member; it ends with two lengths


def write_npz(path: PathLike, arrays: Mapping[str, Any], compress: bool = False) -> None:
    """Write named arrays atomically, for `np.load`.

    On a full disk, numpy 1's `savez` leaves its archive open, and a traceback is printed later.
    """
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with atomic_write(path) as temporary, zipfile.ZipFile(temporary, "w", method) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)


def read_array(path: PathLike, name: str) -> Any:
    """One array of a file that was not compressed. `np.load` would copy and checksum it too."""
    with open(path, "rb") as file:
        with zipfile.ZipFile(file) as archive:
            file.seek(archive.getinfo(f"{name}.npy").header_offset)
        name_length, extra_length = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
        file.seek(name_length + extra_length, 1)
        return np.lib.format.read_array(file)
