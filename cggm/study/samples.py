"""Which genotyped sample each label in a table means. Never decided by position."""

import logging
from collections.abc import Callable
from typing import TypeVar

import pandas as pd

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers.orientation import NoSamples, Oriented, few

log = logging.getLogger(__name__)

Opened = TypeVar("Opened")


class Roster:
    """The genotyped samples, under every name that a table might use for them."""

    def __init__(self, samples: pd.DataFrame, path: PathLike) -> None:
        self.path = path
        self.names: list[str] = samples.iid.tolist()
        self._index: dict[str, list[int]] = {}
        for k, name in enumerate(self.names):
            self._index.setdefault(name, []).append(k)

    def recognise(self, labels: list[str]) -> int:
        return sum(label in self._index for label in set(labels))

    def open(
        self, read: Callable[[PathLike, Callable[[list[str]], int]], Opened], path: PathLike
    ) -> Opened:
        """Read a table that must name some of the samples."""
        try:
            return read(path, self.recognise)
        except NoSamples as error:
            raise InputError(f"{error} {self.advice()}") from None

    def advice(self) -> str:
        return f"{self.path} has {few(self.names)}. Make the IDs agree."

    def match(self, layout: Oriented) -> dict[int, int]:
        """For each genotyped sample in the table, its index among the table's samples."""
        matched: dict[int, int] = {}
        for k, label in enumerate(layout.samples):
            for sample in self._index.get(label, ()):
                if sample in matched or len(self._index[label]) > 1:
                    raise InputError(f"{layout.where(k)}: sample {label!r} is repeated. Keep one.")
                matched[sample] = k
        return matched
