"""Saving an object exactly as it is in memory, to go on with it in another process.

A plain pickle would make each view of an array into a separate, packed copy. Writes would then no
longer reach the array, and sums over it could round differently. So each block of memory is saved
once, and every array is rebuilt as the same view of it, with the same alignment.
"""

import io
import pickle
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from cggm._util.arrays import Array

_CACHE_LINE_BYTES = 64


def save_snapshot(state: Any, shared: Sequence[Any], file: BinaryIO) -> None:
    """Write `state`, but for the `shared` objects in it, which the reader must supply."""
    pickled = io.BytesIO()
    pickler = _Pickler(pickled, shared)
    pickler.dump(state)
    blocks = pickler.blocks
    pickle.dump([(block.nbytes, block.ctypes.data % _CACHE_LINE_BYTES) for block in blocks], file)
    for block in blocks:
        file.write(block.ravel("K").view(np.uint8).data)
    file.write(pickled.getbuffer())


def load_snapshot(shared: Sequence[Any], file: BinaryIO) -> Any:
    """Read what `save_snapshot` wrote. As with any pickle, the file must be trusted."""
    blocks = []
    for size, misalignment in pickle.load(file):
        memory = np.empty(size + _CACHE_LINE_BYTES, np.uint8)
        blocks.append(memory[(misalignment - memory.ctypes.data) % _CACHE_LINE_BYTES :][:size])
        file.readinto(blocks[-1].data)  # type: ignore[attr-defined]
    return _Unpickler(file, shared, blocks).load()


class _Pickler(pickle.Pickler):
    """Refers to a shared object by its place in their list, and to an array by its block."""

    def __init__(self, file: BinaryIO, shared: Sequence[Any]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._shared = {id(item): k for k, item in enumerate(shared)}
        self._block_numbers: dict[int, int] = {}
        self.blocks: list[Array] = []

    def persistent_id(self, item: Any) -> Any:
        if type(item) is not np.ndarray or not item.size or item.dtype.hasobject:
            return self._shared.get(id(item))
        block = item
        while isinstance(block.base, np.ndarray):
            block = block.base
        if not block.flags.forc:  # it views memory that numpy does not know the extent of
            return None
        number = self._block_numbers.setdefault(id(block), len(self.blocks))
        if number == len(self.blocks):
            self.blocks.append(block)
        return number, item.ctypes.data - block.ctypes.data, item.shape, item.strides, item.dtype


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: BinaryIO, shared: Sequence[Any], blocks: list[Array]) -> None:
        super().__init__(file)
        self._shared, self._blocks = shared, blocks

    def persistent_load(self, reference: Any) -> Any:
        if isinstance(reference, int):
            return self._shared[reference]
        number, offset, shape, strides, dtype = reference
        return np.ndarray(shape, dtype, self._blocks[number], offset, strides)
